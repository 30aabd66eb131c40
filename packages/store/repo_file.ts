import { parseFingerprint } from "@peipkg/crypto"
import { toPeipkgError } from "@peipkg/errors"
import { orElse } from "@peipkg/format/schema"
import { decodeEdited, quote } from "@peipkg/text"
import { decode, integer, linesOf, type Locate, parsed } from "@peipkg/text/schema"
import { parseToml, stringifyToml } from "@peipkg/text/toml"
import * as Schema from "effect/Schema"
import { StoreError } from "./errors.ts"
import { withValue } from "./settings_edit.ts"
import type { Store } from "./store.ts"

export const MAX_CONFIG_BYTES = 1024 * 1024

function checkUrl(text: string): string {
  if (!URL.canParse(text))
    throw new Error(
      `${quote(text)} is not a URL, such as https://pkgs.example.org or file:///srv/repo`,
    )
  return text.replace(/(?<![:/])\/+$/, "")
}

/** `conf/peipkg/NAME.repo`. The Go tool refuses any other key, so the rest is in the settings. */
export type RepoFile = typeof RepoFile.Type
export const RepoFile = Schema.Struct({
  base_url: parsed(checkUrl).annotateKey({ description: "The address under which repo.json lies" }),
  priority: orElse(integer(1), 50).annotateKey({ description: "The lower number wins (50)" }),
  signature_policy: orElse(Schema.Literals(["required", "optional"]), "required").annotateKey({
    description: "Whether everything must be signed (required)",
  }),
  trust_anchors: orElse(Schema.Array(parsed(parseFingerprint)), []).annotateKey({
    description: "Fingerprints of its keys, learnt some other way than from the repository",
  }),
  allow_insecure_transport: orElse(Schema.Boolean, false).annotateKey({
    description: "Permits plain HTTP (false)",
  }),
  min_index_version: orElse(integer(0), 0).annotateKey({
    description: "Any index older than this version is refused (0)",
  }),
}).annotate({ description: "One repository: conf/peipkg/NAME.repo" })

/** Checks a repository's fields, from a file or from a caller, and fills in the defaults. */
export function readRepoFields(fields: Record<string, unknown>, where: string | Locate): RepoFile {
  const { signature_policy: policy } = fields
  const trimmed = typeof policy === "string" && { signature_policy: policy.trim() }
  return decode(RepoFile, { ...fields, ...trimmed }, where)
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

const fileOf = (name: string): string => `${checkRepoName(name)}.repo`

export function readRepoFile(store: Store, name: string): RepoFile | undefined {
  const bytes = store.readFile("config", fileOf(name), MAX_CONFIG_BYTES)
  if (bytes === undefined) return undefined
  const path = store.pathOf("config", fileOf(name))
  const text = decodeEdited(bytes, path)
  return readRepoFields(parseToml(text, path), linesOf(text, path))
}

/** If one key has `changed`, only its value is rewritten, so that the operator's comments stay. */
export function writeRepoFile(
  store: Store,
  name: string,
  fields: RepoFile,
  changed?: keyof RepoFile,
): void {
  using config = store.make("config")
  const old = changed && config.readFile(fileOf(name), MAX_CONFIG_BYTES)
  const text = (old && withValue(old, [changed], fields[changed])) ?? stringifyToml({ ...fields })
  // A password or token in the URL is for the file's owner alone.
  const { username, password } = new URL(fields.base_url)
  config.writeFile(fileOf(name), Buffer.from(text), username + password === "" ? 0o644 : 0o600)
}

export function deleteRepoFile(store: Store, name: string): void {
  store.removeFile("config", fileOf(name))
}
