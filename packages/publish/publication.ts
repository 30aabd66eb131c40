import { fingerprintOf, groupFingerprint, type Signer } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { toPeipkgError } from "@peipkg/errors"
import {
  DEFAULT_LIMITS as LIMITS,
  encodeJson,
  formatTimestamp,
  sortByVersion,
} from "@peipkg/format"
import { compareUtf8 } from "@peipkg/text"
import {
  adoptKeys,
  checkSignerListed,
  DAY,
  type Descriptor,
  EMPTY_RING,
  type IndexEntry,
  type IndexKind,
  type KeyRing,
  type PackageIndex,
  parseDescriptor,
  parseIndex,
  readServedKey,
  signDetached,
  verifyDetached,
} from "@peipkg/trust"
import { PublishError } from "./errors.ts"
import { type Site, sitePath } from "./site.ts"

/** What a repository says at one moment. */
export interface Publication {
  readonly descriptor: Descriptor
  readonly descriptorSigner: string
  readonly ring: KeyRing
  readonly active: PackageIndex
  readonly archive: PackageIndex
}

/** Who signs, and when. */
export interface Signing {
  readonly signer: Signer
  readonly now: number
}

export interface Published {
  readonly name: string
  readonly index_version: number
  readonly packages: number
  readonly keys: Descriptor["repo"]["signing"]["keys"]
  /** The key that signs `repo.json`, which is the anchor that a new consumer needs. */
  readonly anchor: string
  /** Whether `repo.json` is now signed by another key than before. */
  readonly signer_changed?: boolean
}

function localPath(reference: string): string {
  const path = sitePath(reference)
  if (path !== undefined) return path
  throw new PublishError(
    "repository-inconsistent",
    `${reference} is not in the repository's directory`,
  )
}

/**
 * Reads a repository and checks its own signatures, so that nothing tampered with is signed anew.
 * `now` judges transitioning keys; a publisher passes 0, since an expiry is no reason to be stuck.
 */
export function readPublication(site: Site, now: number): Publication {
  function signed(path: string, signaturePath: string, bytes: Uint8Array, ring: KeyRing): string {
    try {
      return verifyDetached(
        nodeCrypto,
        bytes,
        site.read(signaturePath, LIMITS.signature_bytes),
        ring,
        now,
      )
    } catch (error) {
      throw toPeipkgError(error).about(path)
    }
  }
  const descriptorBytes = site.read("repo.json", LIMITS.descriptor_bytes)
  const descriptor = parseDescriptor(descriptorBytes)
  const publicKeys = descriptor.repo.signing.keys
    .filter(({ status }) => status !== "revoked")
    .map(
      ({ fingerprint, url }) =>
        [
          fingerprint,
          readServedKey(nodeCrypto, site.read(localPath(url), LIMITS.key_bytes), fingerprint),
        ] as const,
    )
  const ring = adoptKeys(EMPTY_RING, descriptor, new Map(publicKeys))
  const descriptorSigner = signed("repo.json", "repo.json.sig", descriptorBytes, ring)
  checkSignerListed(descriptor, descriptorSigner, now)

  function index(kind: IndexKind): PackageIndex {
    const { url, signature_url } = descriptor.indexes[kind]
    const bytes = site.read(localPath(url), LIMITS.index_bytes)
    signed(localPath(url), localPath(signature_url), bytes, ring)
    return parseIndex(bytes, { kind, repo: descriptor.repo.name }, LIMITS)
  }
  return { descriptor, descriptorSigner, ring, active: index("active"), archive: index("archive") }
}

export function statusOf(descriptor: Descriptor, fingerprint: string): string {
  return (
    descriptor.repo.signing.keys.find((key) => key.fingerprint === fingerprint)?.status ??
    "not listed"
  )
}

export function requireActive(descriptor: Descriptor, signer: Signer): void {
  const fingerprint = fingerprintOf(nodeCrypto, signer.publicKey)
  const status = statusOf(descriptor, fingerprint)
  if (status !== "active")
    throw new PublishError(
      "key-not-active",
      `the key ${groupFingerprint(fingerprint)} is ${status} in this repository`,
    )
}

/** By name, and newest first within a name (PSD-009 §6.3.5). */
function archiveOrder(entries: readonly IndexEntry[]): IndexEntry[] {
  const groups = [...Map.groupBy(entries, ({ name }) => name)].sort(([a], [b]) => compareUtf8(a, b))
  return groups.flatMap(([, versions]) => sortByVersion(versions))
}

/** In schema order, and without the fields that the entry never had. */
function wireEntry({
  omitted = [],
  size_installed,
  size_compressed,
  hash,
  url,
  build,
  chunks,
  ...metadata
}: IndexEntry): object {
  const entry = { ...metadata, size_compressed, size_installed, hash, url, build, chunks }
  return Object.fromEntries(Object.entries(entry).filter(([key]) => !omitted.includes(key)))
}

/** An unchanged descriptor keeps its signature, which more consumers know, until a month before that key expires. */
function staysValid({ ring, descriptorSigner }: Publication, now: number): boolean {
  const { status, valid_until = "" } = ring.keys.find(
    ({ fingerprint }) => fingerprint === descriptorSigner,
  )!
  return status === "active" || Date.parse(valid_until) > now + 31 * DAY
}

export interface Revision {
  readonly descriptor: Descriptor
  /** Left out, the indexes stay as they are. */
  readonly packages?: Record<IndexKind, readonly IndexEntry[]> | undefined
}

/**
 * Signs and publishes a revision. The descriptor goes first and the active index last, so each
 * document names only keys and files that are already there.
 */
export async function publishRevision(
  site: Site,
  before: Publication | undefined,
  { descriptor, packages }: Revision,
  { signer, now }: Signing,
): Promise<Published> {
  const files = new Map<string, Uint8Array>()
  async function sign(path: string, signaturePath: string, bytes: Uint8Array): Promise<void> {
    files.set(path, bytes).set(signaturePath, await signDetached(nodeCrypto, signer, bytes))
  }
  const resigning = descriptor !== before?.descriptor || !staysValid(before, now)
  if (resigning) {
    const bytes = encodeJson(descriptor)
    parseDescriptor(bytes)
    await sign("repo.json", "repo.json.sig", bytes)
  }
  const earlier = before === undefined ? [] : [before.active, before.archive]
  const index_version =
    Math.max(0, ...earlier.map((index) => index.index_version)) + (packages ? 1 : 0)
  // A clock that has slipped back must not put an index below consumers' floors.
  const generated_at = formatTimestamp(
    Math.max(now, ...earlier.map((index) => Date.parse(index.generated_at))),
  )
  for (const kind of packages ? (["archive", "active"] as const) : []) {
    const entries = archiveOrder(packages![kind]).map(wireEntry)
    const index = {
      schema_version: 1,
      repo: descriptor.repo.name,
      kind,
      index_version,
      generated_at,
      packages: entries,
    }
    const { url, signature_url } = descriptor.indexes[kind]
    await sign(localPath(url), localPath(signature_url), encodeJson(index))
  }
  site.publish(files)
  const anchor = resigning ? fingerprintOf(nodeCrypto, signer.publicKey) : before.descriptorSigner
  const count = (packages?.active ?? before!.active.packages).length
  return {
    name: descriptor.repo.name,
    index_version,
    packages: count,
    anchor,
    signer_changed: before !== undefined && before.descriptorSigner !== anchor,
    keys: descriptor.repo.signing.keys,
  }
}

export function packagesOf({
  active,
  archive,
}: Publication): Record<IndexKind, readonly IndexEntry[]> {
  return { active: active.packages, archive: archive.packages }
}
