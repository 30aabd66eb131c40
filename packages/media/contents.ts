import { join } from "node:path"
import { isSha256Hex } from "@peipkg/crypto"
import { errnoOf, messageOf } from "@peipkg/errors"
import { Fields, parseJson, readTimestamp } from "@peipkg/format"
import { readHostFile } from "@peipkg/linux"
import { checkRepoName } from "@peipkg/store"
import { MediumError } from "./errors.ts"

export const CONTENTS_FILE = "medium.json"

/** One file of a repository, stored under `data/` by its hash. */
export interface Blob {
  /** Its URL: a path from the repository's base, or a whole URL if it lies elsewhere. */
  readonly url: string
  readonly hash: string
  readonly size: number
  /** What to call it in a message. */
  readonly label: string
}

export interface MediumRepository {
  readonly name: string
  readonly base_url: string
  readonly priority: number
  readonly generated_at: string
  /** The keys that its descriptor lists. They only help to choose among the operator's anchors. */
  readonly keys: readonly string[]
  readonly documents: readonly Blob[]
  readonly packages: readonly Blob[]
}

/**
 * `medium.json`: a table of contents, unsigned, and trusted for nothing. Whatever it leads to is
 * verified as if it had come from the network.
 */
export interface Contents {
  readonly schema_version: 1
  readonly created_at: string
  readonly architecture: string
  readonly requested: readonly string[]
  /** A blob larger than this is split into parts of this size. */
  readonly part_bytes: number
  /** The installer's directory under `installer/`. */
  readonly installer: string
  readonly repositories: readonly MediumRepository[]
}

function readBlob(fields: Fields): Blob {
  const hash = fields.string("hash")
  if (!isSha256Hex(hash)) throw fields.invalid("hash", "is not a SHA-256")
  return {
    url: fields.string("url"),
    hash,
    size: fields.integer("size"),
    label: fields.string("label"),
  }
}

function readUrl(fields: Fields): string {
  const url = fields.string("base_url")
  if (!URL.canParse(url)) throw fields.invalid("base_url", "is not a URL")
  return url
}

function read(fields: Fields): Contents {
  const [installer, part_bytes] = [fields.string("installer"), fields.integer("part_bytes")]
  if (!/^[0-9a-f]{16}$/.test(installer))
    throw fields.invalid("installer", "is not an installer's name")
  if (part_bytes === 0) throw fields.invalid("part_bytes", "must be positive")
  return {
    schema_version: 1,
    created_at: readTimestamp(fields, "created_at"),
    architecture: fields.string("architecture"),
    requested: fields.strings("requested"),
    part_bytes,
    installer,
    repositories: fields.objects("repositories").map((repository) => ({
      name: checkRepoName(repository.string("name")),
      base_url: readUrl(repository),
      priority: repository.integer("priority"),
      generated_at: readTimestamp(repository, "generated_at"),
      keys: repository.strings("keys"),
      documents: repository.objects("documents").map(readBlob),
      packages: repository.objects("packages").map(readBlob),
    })),
  }
}

export function readContents(directory: string): Contents {
  const path = join(directory, CONTENTS_FILE)
  let version = 1
  try {
    const fields = new Fields(
      parseJson(readHostFile(path, 64 * 2 ** 20), CONTENTS_FILE),
      CONTENTS_FILE,
    )
    if ((version = fields.integer("schema_version")) === 1) return read(fields)
  } catch (cause) {
    if (errnoOf(cause) === "ENOENT") throw new MediumError("not-a-medium", `${path} is missing`)
    throw new MediumError("medium-damaged", `${path} is damaged: ${messageOf(cause)}`, { cause })
  }
  throw new MediumError("medium-version", `${path} has schema version ${version}, not 1`)
}

export const blobsOf = ({ repositories }: Pick<Contents, "repositories">): Blob[] =>
  repositories.flatMap(({ documents, packages }) => [...documents, ...packages])

/** One spelling of a URL, without credentials, so that it can be looked up. */
export function plainUrl(text: string): string {
  const url = new URL(text)
  url.username = url.password = url.hash = ""
  return url.href.replaceAll("%2B", "+").replace(/\/$/, "")
}

/** The `url` of the blob that holds `url`, for a repository at `base`. */
export function blobUrl(url: string, base: string): string {
  const [whole, prefix] = [plainUrl(url), plainUrl(base)]
  return whole.startsWith(`${prefix}/`) ? whole.slice(prefix.length) : whole
}
