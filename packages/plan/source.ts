import type { Metadata, PackageContents } from "@peipkg/format"
import type { Listing, Repository, Wanted } from "@peipkg/index"
import type { PackageFile } from "@peipkg/install"
import type { Candidate } from "@peipkg/resolve"
import type { IndexEntry, KeyRing } from "@peipkg/trust"

/** Whose keys and policy a package is judged by. A file that no repository lists has only keys. */
export interface Authority {
  readonly repository: Repository | undefined
  readonly ring: KeyRing
  readonly now: number
}

/** What a package's signature is checked from. */
export type Signed = Pick<PackageContents, "envelope" | "digest">

interface Described extends Candidate {
  readonly hash: string
  readonly size_compressed: number
  readonly size_installed: number
  /** As far as is known before the package is read; empty if not at all. */
  readonly license: string
  readonly farm_id: string
  readonly authority: Authority
}

/** A package that an index lists. The operator may have given its file too. */
export interface ListedSource extends Described {
  readonly listed: Wanted
  readonly file: PackageFile | undefined
}

/** A package that is known from its own file alone: one that was named, or one from the cache. */
export interface FileSource extends Described {
  readonly listed: undefined
  readonly file: PackageFile
  readonly signed: Signed
  /** A system file names it, which is consent to it. */
  readonly declared?: boolean
}

/** A package that a plan may install. */
export type Source = ListedSource | FileSource

/** A file that no repository lists ranks below every repository. */
export const FILE_PRIORITY = Number.MAX_SAFE_INTEGER

export function describeSource(
  metadata: Metadata & Pick<IndexEntry, "build">,
  authority: Authority,
): Omit<Described, "hash" | "size_compressed"> {
  const { repository } = authority
  return {
    name: metadata.name,
    version: metadata.version,
    architecture: metadata.architecture,
    dependencies: metadata.dependencies,
    optional_dependencies: metadata.optional_dependencies,
    conflicts: metadata.conflicts,
    provides: metadata.provides,
    replaces: metadata.replaces,
    size_installed: metadata.size_installed,
    license: metadata.license,
    farm_id: metadata.build?.farm_id ?? "",
    repo: repository?.name ?? null,
    priority: repository?.file.priority ?? FILE_PRIORITY,
    official: repository?.official ?? false,
    authority,
  }
}

export function listedSource(
  listing: Listing,
  entry: IndexEntry,
  unavailable?: string,
): ListedSource {
  const { repository, now, index } = listing
  return Object.assign(describeSource(entry, { repository, ring: repository.state.ring, now }), {
    archived: index.kind === "archive",
    unavailable,
    hash: entry.hash.value,
    size_compressed: entry.size_compressed,
    listed: { listing, entry },
    file: undefined,
  })
}
