import { groupFingerprint } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { labelOf, type Metadata, type PackageContents, SignatureError } from "@peipkg/format"
import type { Listing, Repository, Wanted } from "@peipkg/index"
import type { PackageFile, Provenance } from "@peipkg/install"
import type { Candidate } from "@peipkg/resolve"
import {
  checkAgainstIndex,
  checkFarm,
  type IndexEntry,
  type KeyRing,
  verifyEnvelope,
} from "@peipkg/trust"

/** A package that a plan may install, with where its file is and who must vouch for it. */
export interface Source extends Candidate {
  readonly hash: string
  readonly size_compressed: number
  readonly size_installed: number
  /** As far as is known before the package is read; empty if not at all. */
  readonly license: string
  readonly farm_id: string
  /** The index entry that lists it, if one does. */
  readonly listed: Wanted | undefined
  /** Its file, if that is at hand already. */
  readonly file: PackageFile | undefined
  /** Without a repository, the keys against which a signature is checked if it is by one of them. */
  readonly vouching: {
    readonly repository: Repository | undefined
    readonly ring: KeyRing
    readonly now: number
  }
}

/** A file that no repository vouches for ranks below every repository. */
export const LOCAL_PRIORITY = Number.MAX_SAFE_INTEGER

export function sourceOf(
  metadata: Metadata & Pick<IndexEntry, "build">,
  own: Omit<Source, keyof Metadata | "farm_id" | "repo" | "priority" | "official">,
): Source {
  const { repository } = own.vouching
  // Spelt out, since this runs for every entry of every index.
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
    priority: repository?.file.priority ?? LOCAL_PRIORITY,
    official: repository?.official ?? false,
    archived: own.archived,
    hash: own.hash,
    size_compressed: own.size_compressed,
    listed: own.listed,
    file: own.file,
    vouching: own.vouching,
  }
}

export function listedSource(listing: Listing, entry: IndexEntry): Source {
  const { repository, now, index } = listing
  return sourceOf(entry, {
    archived: index.kind === "archive",
    hash: entry.hash.value,
    size_compressed: entry.size_compressed,
    listed: { listing, entry },
    file: undefined,
    vouching: { repository, ring: repository.state.ring, now },
  })
}

/** Verifies the signature under the source's policy, and returns the signer if there is a known one. */
export function checkSignature(
  { repository, ring, now }: Source["vouching"],
  { envelope, digest }: PackageContents,
): string | null {
  if (envelope === undefined) {
    if (repository?.file.signature_policy !== "required") return null
    throw new SignatureError(
      "signature-missing",
      `it is unsigned, and the repository ${repository.name} requires a signature`,
    )
  }
  const known = [...ring.revoked, ...ring.keys.map(({ fingerprint }) => fingerprint)].includes(
    envelope.fingerprint,
  )
  return repository === undefined && !known
    ? null
    : verifyEnvelope(nodeCrypto, envelope, digest, ring, now)
}

/** Everything that the package's own bytes cannot settle: its signer, its index entry and its farm. */
export function checkProvenance(
  { vouching, listed, repo, official }: Source,
  contents: PackageContents,
): Provenance {
  const signer = checkSignature(vouching, contents)
  if (listed !== undefined) checkAgainstIndex(contents.manifest, listed.entry)
  checkFarm(contents.manifest.build.farm_id, vouching.repository?.settings.farm_ids ?? [])
  return { repo, signer, official }
}

/** Why a file that no repository lists needs `unindexed`. */
export function describeUnindexed(source: Source, contents: PackageContents): string {
  const signer = checkSignature(source.vouching, contents)
  const claimed = contents.envelope && groupFingerprint(contents.envelope.fingerprint)
  const signature =
    claimed === undefined
      ? "it is unsigned"
      : signer === null
        ? `its key ${claimed} is unknown, so its signature is unchecked`
        : `it is signed by the key ${claimed}`
  return `install ${labelOf(source)} from a file that no trusted index lists; ${signature}`
}
