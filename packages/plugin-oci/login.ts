import { execFile } from "node:child_process"
import { readFile } from "node:fs/promises"
import { join } from "node:path"
import { unescape } from "node:querystring"
import { ChunkError, type HashStoreContext } from "@peipkg/chunks/public"
import type { Address } from "./address.ts"

type Environment = HashStoreContext["env"]

interface DockerConfig {
  readonly auths?: Record<string, { auth?: string; username?: string; password?: string } | null>
  readonly credHelpers?: Record<string, string>
  readonly credsStore?: string
}

/** Docker Hub serves from one name, and `docker login` files it under another. */
const HUB = { host: "registry-1.docker.io", key: "https://index.docker.io/v1/" }

async function readDockerConfig({ DOCKER_CONFIG, HOME }: Environment): Promise<DockerConfig> {
  const directory = DOCKER_CONFIG || (HOME && join(HOME, ".docker"))
  if (!directory) return {}
  const path = join(directory, "config.json")
  const text = await readFile(path, "utf8").catch(() => "")
  try {
    return Object(JSON.parse(text.trim() || "{}")) as DockerConfig
  } catch {
    // The parser's message could quote a password.
    const hint = "Correct the file, or remove it and run `docker login` again."
    throw new ChunkError("registry-unauthorised", `${path} is not valid JSON`, { hint })
  }
}

/** A helper that is absent, or knows no login for the server, gives none. */
function askHelper(helper: string, server: string, env: Environment): Promise<string | undefined> {
  return new Promise<string>((resolve, reject) => {
    const child = execFile(
      `docker-credential-${helper}`,
      ["get"],
      { env, timeout: 20_000 },
      (error, stdout) => (error ? reject(error) : resolve(stdout)),
    )
    child.stdin?.on("error", () => {}).end(server)
  })
    .then((answer) => JSON.parse(answer) as { Username?: string; Secret?: string })
    .then(({ Username, Secret }) => (Secret ? `${Username}:${Secret}` : undefined))
    .catch(() => undefined)
}

async function dockerLogin(host: string, env: Environment): Promise<string | undefined> {
  const { auths, credHelpers, credsStore } = await readDockerConfig(env)
  const server = host === HUB.host ? HUB.key : host
  const hostOf = (key: string): string => key.replace(/^https?:\/\/|\/.*/g, "").toLowerCase()
  const entry = Object.entries(auths ?? {}).find(([key]) => hostOf(key) === hostOf(server))?.[1]
  if (entry?.auth) return Buffer.from(entry.auth, "base64").toString()
  if (entry?.username) return `${entry.username}:${entry.password ?? ""}`
  const helper = credHelpers?.[server] ?? credsStore
  return helper ? askHelper(helper, server, env) : undefined
}

/**
 * `user:password` from the URL, the environment or Docker's configuration. A descriptor can name any
 * registry, so each is used only for the host, and port, that it was given for.
 */
export async function findLogin(
  { host, login }: Address,
  env: Environment,
): Promise<string | undefined> {
  if (login !== undefined) return unescape(login)
  const { PEIPKG_OCI_HOST, PEIPKG_OCI_USERNAME, PEIPKG_OCI_PASSWORD = "" } = env
  if (PEIPKG_OCI_USERNAME && PEIPKG_OCI_HOST?.trim().toLowerCase() === host) {
    return `${PEIPKG_OCI_USERNAME}:${PEIPKG_OCI_PASSWORD}`
  }
  return dockerLogin(host, env)
}
