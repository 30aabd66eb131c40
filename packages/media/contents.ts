import { join } from "node:path"
import { messageOf, PeipkgError } from "@peipkg/errors"
import {
  accepted,
  orElse,
  readDocument,
  SchemaVersion,
  Sha256,
  Timestamp,
  WholeNumber,
} from "@peipkg/format/schema"
import { isFile } from "@peipkg/plan/request"
import { checkRepoName } from "@peipkg/store"
import { integer } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"
import { MediumError } from "./errors.ts"
import type { MediumFiles } from "./files.ts"

export const CONTENTS_FILE = "medium.json"

const text = (test: (value: string) => boolean, expected: string): Schema.String =>
  Schema.String.check(Schema.makeFilter(test, { expected }))

const Wishes = Schema.Array(text((wish) => !isFile(wish), "a package's name, not a file"))

/** A file that is stored under `data/` by its hash. */
const Blob = Schema.Struct({
  hash: Sha256,
  size: WholeNumber,
  /** What to call it in a message. */
  label: Schema.String,
})
export type Blob = typeof Blob.Type

/** `url` is a path from the repository's base, or a whole URL if it lies elsewhere. */
const ServedBlob = Schema.Struct({ url: Schema.String, ...Blob.fields })
export type ServedBlob = typeof ServedBlob.Type

const RepositoryCopy = Schema.Struct({
  name: Schema.String.check(accepted(checkRepoName)),
  base_url: text((url) => URL.canParse(url), "a URL"),
  priority: WholeNumber,
  generated_at: Timestamp,
  /** These two repeat its descriptor. They only help to choose among the target's repositories and the anchors. */
  declared_name: Schema.optionalKey(Schema.String),
  keys: Schema.Array(Schema.String),
  documents: Schema.Array(ServedBlob),
  packages: Schema.Array(ServedBlob),
})
export type RepositoryCopy = typeof RepositoryCopy.Type

/**
 * `medium.json`: a table of contents, unsigned, and trusted for nothing. Whatever it leads to is
 * verified as if it had come from the network.
 */
const Contents = Schema.Struct({
  schema_version: SchemaVersion,
  created_at: Timestamp,
  architecture: Schema.String,
  /** What `install` installs when it is given no names. */
  requested: Wishes,
  /** The wishes for packages that were named more than once, for several versions. */
  versions: orElse(Wishes, []),
  /** The builds of the systems that it was made for. One that no index lists serves only by its hash. */
  builds: orElse(Schema.Array(Blob), []),
  /** A blob larger than this is split into parts of this size. */
  part_bytes: integer(1),
  /** The installer's directory under `installer/`. */
  installer: text((name) => /^[0-9a-f]{16}$/.test(name), "16 hexadecimal digits"),
  /** The processor that the installer runs on. */
  installer_architecture: Schema.optionalKey(Schema.String),
  repositories: Schema.Array(RepositoryCopy),
})
export type Contents = typeof Contents.Type

export function readContents(files: MediumFiles): Contents {
  const path = join(files.directory, CONTENTS_FILE)
  const bytes = files.read(CONTENTS_FILE, 64 * 2 ** 20)
  if (bytes === undefined) throw new MediumError("not-a-medium", `${path} is missing`)
  try {
    return readDocument(Contents, bytes, CONTENTS_FILE)
  } catch (cause) {
    if (cause instanceof PeipkgError && cause.code === "schema-version")
      throw new MediumError("medium-version", `${path} has another schema version than 1`)
    throw new MediumError("medium-damaged", `${path} is damaged: ${messageOf(cause)}`, { cause })
  }
}

type Holding = Pick<Contents, "repositories" | "builds">

const distinct = (blobs: readonly Blob[]): Blob[] => [
  ...new Map(blobs.map((blob) => [blob.hash, blob])).values(),
]

export const packagesOf = ({ repositories, builds }: Holding): Blob[] =>
  distinct([...repositories.flatMap(({ packages }) => packages), ...builds])

export const documentsOf = ({ repositories }: Holding): Blob[] =>
  distinct(repositories.flatMap(({ documents }) => documents))

export const blobsOf = (contents: Holding): Blob[] => [
  ...documentsOf(contents),
  ...packagesOf(contents),
]

/** One spelling of a URL, without credentials, so that it can be looked up. */
export function plainUrl(spelt: string): string {
  const url = new URL(spelt)
  url.username = url.password = url.hash = ""
  return url.href.replaceAll("%2B", "+").replace(/\/$/, "")
}

/** The `url` of the blob that holds `url`, for a repository at `base`. */
export function blobUrl(url: string, base: string): string {
  const [whole, prefix] = [plainUrl(url), plainUrl(base)]
  return whole.startsWith(`${prefix}/`) ? whole.slice(prefix.length) : whole
}
