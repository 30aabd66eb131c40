import { execFileSync } from "node:child_process"
import { randomUUID, sign, X509Certificate } from "node:crypto"
import { readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { tool } from "./needs.ts"
import { scratch } from "./scratch.ts"
import { createCertificate, freePorts, serve, startDaemon } from "./servers.ts"

/** The one account of a registry that has `auth`. */
export const LOGIN = { username: "publisher", password: "p@ss:w/rd" }

/** Gives anyone a token to pull, and {@link LOGIN} one to push. */
async function startTokenServer(certificate) {
  const signing = createCertificate()
  const x5c = [new X509Certificate(readFileSync(signing.cert)).raw.toString("base64")]
  const key = { key: readFileSync(signing.key), dsaEncoding: "ieee-p1363" }
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString("base64url")
  const handle = ({ url, headers: { authorization } }, response) => {
    const known = authorization === `Basic ${btoa(`${LOGIN.username}:${LOGIN.password}`)}`
    if (authorization !== undefined && !known) return response.writeHead(401).end()
    const query = new URLSearchParams(url.split("?")[1])
    const [type, name, wanted] = query.get("scope").split(":")
    const actions = wanted.split(",").filter((action) => known || action === "pull")
    const now = Math.floor(Date.now() / 1000)
    const claims = { iss: "issuer", aud: query.get("service"), nbf: now - 60, exp: now + 600 }
    const signed = [
      encode({ typ: "JWT", alg: "ES256", x5c }),
      encode({ ...claims, jti: randomUUID(), access: [{ type, name, actions }] }),
    ].join(".")
    const signature = sign("sha256", Buffer.from(signed), key).toString("base64url")
    response.end(JSON.stringify({ token: `${signed}.${signature}` }))
  }
  const { url, requests } = await serve(handle, { certificate })
  const settings = { realm: `${url}/token`, service: "registry", issuer: "issuer" }
  return { requests, settings: { ...settings, rootcertbundle: signing.cert } }
}

function htpasswd(dir) {
  const path = join(dir, "htpasswd")
  const args = ["-cbB", "-C", "4", path, LOGIN.username, LOGIN.password]
  execFileSync(tool("htpasswd"), args, { stdio: "pipe" })
  return { realm: "registry", path }
}

/**
 * Runs docker-registry until the test ends. `auth` is `htpasswd`, `token` or absent, and `tls: false`
 * makes it plain HTTP. `store` is an `oci://` URL in it; `env` trusts its certificate, and
 * `loginEnv` also logs in. `blobPath(hash)` is where it keeps a blob.
 */
export async function startRegistry({ auth, tls = true } = {}) {
  const dir = scratch()
  const [config, data] = [join(dir, "config.yml"), join(dir, "data")]
  const host = `127.0.0.1:${(await freePorts(1))[0]}`
  const certificate = tls ? createCertificate() : undefined
  const tokens = auth === "token" ? await startTokenServer(certificate) : undefined
  const settings = {
    version: "0.1",
    log: { level: "info", accesslog: { disabled: true } },
    storage: { filesystem: { rootdirectory: data } },
    http: {
      addr: host,
      tls: certificate && { certificate: certificate.cert, key: certificate.key },
    },
    auth: auth && { [auth]: tokens?.settings ?? htpasswd(dir) },
  }
  writeFileSync(config, JSON.stringify(settings))
  const listening = (output) => output.includes("listening on")
  const { stop } = await startDaemon("docker-registry", ["serve", config], listening)

  const env = certificate ? { SSL_CERT_FILE: certificate.cert } : {}
  const login = { PEIPKG_OCI_USERNAME: LOGIN.username, PEIPKG_OCI_PASSWORD: LOGIN.password }
  const collect = ["garbage-collect", "--delete-untagged", config]
  return {
    host,
    store: `oci://${host}/site/chunks`,
    env,
    loginEnv: { ...env, ...login, PEIPKG_OCI_HOST: host },
    tokenRequests: tokens?.requests,
    blobPath: (hash) =>
      join(data, "docker/registry/v2/blobs/sha256", hash.slice(0, 2), hash, "data"),
    collectGarbage: () =>
      execFileSync(tool("docker-registry"), collect, { stdio: "pipe", env: {} }),
    stop,
  }
}
