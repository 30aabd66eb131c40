import { parseFingerprint } from "@peipkg/crypto"
import { toPeipkgError } from "@peipkg/errors"
import { decodeEdited, quote } from "@peipkg/text"
import * as is from "@peipkg/text/table"
import { readToml, stringifyToml } from "@peipkg/text/toml"
import { StoreError } from "./errors.ts"
import type { Store } from "./store.ts"

/** `conf/peipkg/NAME.repo`. The Go tool refuses any other key, so the rest is in the settings. */
export interface RepoFile {
  readonly base_url: string
  /** The lower number wins. */
  readonly priority: number
  readonly signature_policy: "required" | "optional"
  readonly trust_anchors: readonly string[]
  readonly allow_insecure_transport: boolean
  readonly min_index_version: number
}

export const MAX_CONFIG_BYTES = 1024 * 1024

function checkUrl(text: string): string {
  if (!URL.canParse(text)) throw new Error(`${quote(text)} is not a URL`)
  return text.replace(/(?<![:/])\/+$/, "")
}

const readFields = is.table(
  {
    base_url: is.parsed(checkUrl),
    priority: is.integer(1),
    signature_policy: is.oneOf("required", "optional"),
    trust_anchors: is.list(is.parsed(parseFingerprint)),
    allow_insecure_transport: is.boolean,
    min_index_version: is.integer(0),
  },
  ["base_url"],
)

/** Checks a repository's settings, from a file or from a caller, and fills in the defaults. */
export const readRepoFields: is.Setting<RepoFile> = (value, place) => {
  const { base_url, ...given } = readFields(value, place)
  return {
    base_url,
    priority: 50,
    signature_policy: "required",
    trust_anchors: [],
    allow_insecure_transport: false,
    min_index_version: 0,
    ...given,
  }
}

/** The name becomes part of file names, so it is kept plain. */
export function checkRepoName(name: string): string {
  if (/^[A-Za-z0-9][\w.-]{0,63}$/.test(name)) return name
  throw new StoreError("repository-name-invalid", `${quote(name)} cannot name a repository`)
}

export function repoNames(store: Store): string[] {
  using config = store.find("config")
  const files = config?.list().filter((file) => file.endsWith(".repo") && !file.startsWith("."))
  return (files ?? []).map((file) => {
    try {
      return checkRepoName(file.slice(0, -".repo".length))
    } catch (error) {
      throw toPeipkgError(error).about(store.pathOf("config", file))
    }
  })
}

export function readRepoFile(store: Store, name: string): RepoFile | undefined {
  const file = `${checkRepoName(name)}.repo`
  const bytes = store.readFile("config", file, MAX_CONFIG_BYTES)
  const path = store.pathOf("config", file)
  return bytes && readToml(decodeEdited(bytes, path), path, readRepoFields)
}

export function writeRepoFile(store: Store, name: string, fields: RepoFile): void {
  using config = store.make("config")
  // A password or token in the URL is for the file's owner alone.
  const { username, password } = new URL(fields.base_url)
  const permissions = username + password === "" ? 0o644 : 0o600
  config.writeFile(
    `${checkRepoName(name)}.repo`,
    Buffer.from(stringifyToml({ ...fields })),
    permissions,
  )
}

export function deleteRepoFile(store: Store, name: string): void {
  store.removeFile("config", `${checkRepoName(name)}.repo`)
}
