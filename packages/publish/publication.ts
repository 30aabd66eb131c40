import { sha256Hex } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { errnoOf, toPeipkgError } from "@peipkg/errors"
import { DEFAULT_LIMITS as LIMITS } from "@peipkg/format"
import {
  adoptKeys,
  checkSignerListed,
  CONVENTIONAL_INDEXES,
  type Descriptor,
  EMPTY_RING,
  type IndexKind,
  type KeyRing,
  type LenientIndex,
  parseDescriptor,
  parseIndexLeniently,
  readServedKey,
  verifyDetached,
} from "@peipkg/trust"
import { PublishError } from "./errors.ts"
import { type ServedDirectory, servedPath } from "./served_directory.ts"

export interface ServedIndex extends LenientIndex {
  readonly signer: string
  readonly bytes: Uint8Array
  readonly hash: string
}

/** What a repository says at one moment. */
export interface Publication extends Record<IndexKind, ServedIndex> {
  readonly descriptor: Descriptor
  /** Absent while a descriptor is being recovered. */
  readonly descriptorSigner: string | undefined
  readonly ring: KeyRing
}

/** Where a document that the descriptor points to lies in the directory. */
export function documentPath(reference: string): string {
  const path = servedPath(reference)
  if (path !== undefined) return path
  throw new PublishError(
    "repository-inconsistent",
    `${reference} is not in the repository's directory`,
  )
}

export const hasIndex = (served: ServedDirectory): boolean =>
  Object.values(CONVENTIONAL_INDEXES).some(({ url }) => served.has(documentPath(url)))

export const LOST_DESCRIPTOR =
  "Copy repo.json and repo.json.sig back from a backup or a mirror, or have `peipkg publish recover` write them anew."

/** A consumer's hint would send the publisher to themselves. */
function asPublisher<Result>(hint: string, read: () => Result): Result {
  try {
    return read()
  } catch (thrown) {
    const error = toPeipkgError(thrown)
    throw error instanceof PublishError || errnoOf(error) ? error : error.with({ hint })
  }
}

const BAD_DESCRIPTOR = `repo.json must be as a listed, unexpired key signed it, and keys/ as it lists them. ${LOST_DESCRIPTOR}`
const BAD_INDEX =
  "An index may be neither edited nor signed by another key. Copy both, with their .sig files, back from a backup or a mirror; if those are older, run `peipkg publish recover` next."

function signerOf(
  served: ServedDirectory,
  [path, signature]: [string, string],
  bytes: Uint8Array,
  ring: KeyRing,
  now: number,
): string {
  try {
    return verifyDetached(
      nodeCrypto,
      bytes,
      served.read(signature, LIMITS.signature_bytes),
      ring,
      now,
    )
  } catch (error) {
    throw toPeipkgError(error).about(path)
  }
}

export function readRing(served: ServedDirectory, descriptor: Descriptor): KeyRing {
  const publicKeys = new Map<string, Uint8Array>()
  for (const { fingerprint, url, status } of descriptor.repo.signing.keys) {
    if (status === "revoked") continue
    const bytes = served.read(documentPath(url), LIMITS.key_bytes)
    publicKeys.set(fingerprint, readServedKey(nodeCrypto, bytes, fingerprint))
  }
  return adoptKeys(EMPTY_RING, descriptor, publicKeys)
}

/** Reads both indexes, each of which a key of the ring must have signed. */
export function readIndexes(
  served: ServedDirectory,
  descriptor: Descriptor,
  ring: KeyRing,
  now: number,
): Record<IndexKind, ServedIndex> {
  function read(kind: IndexKind): ServedIndex {
    const { url, signature_url } = descriptor.indexes[kind]
    const bytes = served.read(documentPath(url), LIMITS.index_bytes)
    const signer = signerOf(
      served,
      [documentPath(url), documentPath(signature_url)],
      bytes,
      ring,
      now,
    )
    return {
      ...parseIndexLeniently(bytes, { kind, repo: descriptor.repo.name }, LIMITS),
      signer,
      bytes,
      hash: sha256Hex(nodeCrypto, bytes),
    }
  }
  return asPublisher(BAD_INDEX, () => ({ active: read("active"), archive: read("archive") }))
}

/**
 * Reads a repository, and checks it against its own keys. That proves nothing about whose keys they
 * are: see `trace.ts`. `now` judges retiring keys; a publisher passes 0, so that no expiry stops it.
 */
export function readPublication(
  served: ServedDirectory,
  now: number,
): Publication & { readonly descriptorSigner: string } {
  if (!served.has("repo.json")) {
    const hint = hasIndex(served) ? LOST_DESCRIPTOR : undefined
    throw new PublishError("not-a-repository", `${served.path} has no repo.json`, { hint })
  }
  const signed = asPublisher(BAD_DESCRIPTOR, () => {
    const bytes = served.read("repo.json", LIMITS.descriptor_bytes)
    const descriptor = parseDescriptor(bytes)
    const ring = readRing(served, descriptor)
    const descriptorSigner = signerOf(served, ["repo.json", "repo.json.sig"], bytes, ring, now)
    checkSignerListed(descriptor, descriptorSigner, now)
    return { descriptor, descriptorSigner, ring }
  })
  return { ...signed, ...readIndexes(served, signed.descriptor, signed.ring, now) }
}
