import { fingerprintOf, groupFingerprint, parseFingerprint, parsePublicKey } from "@peipkg/crypto"
import { platformCrypto as crypto } from "@peipkg/crypto/platform"
import { DEFAULT_LIMITS } from "@peipkg/format"
import { type Descriptor, parseDescriptor } from "./descriptor.ts"
import { checkDescriptorVersion } from "./descriptor_version.ts"
import { checkSignerListed, verifyDetached } from "./detached.ts"
import { type Entries, entriesOf } from "./entries.ts"
import { TrustError } from "./errors.ts"
import { NO_FLOOR, raiseFloor } from "./freshness.ts"
import { IndexTable, tabulate } from "./index_table.ts"
import { adoptKeys, EMPTY_RING, type KeyRing } from "./key_ring.ts"
import type { IndexHeader, IndexKind } from "./package_index.ts"

/** A document, and the content of its `.sig`. */
export interface SignedDocument {
  readonly bytes: Uint8Array
  readonly signature: Uint8Array
}

export interface DescriptorOptions {
  /** Fingerprints, learnt some other way than from the repository. One of them must have signed. */
  readonly anchors: readonly string[]
  /** The key files, as PEM text or bytes. Any that the descriptor does not list are ignored. */
  readonly keys: readonly (string | Uint8Array)[]
  /** The time to judge keys in transition by; the present unless given. */
  readonly now?: Date | undefined
}

export interface VerifiedDescriptor {
  readonly descriptor: Descriptor
  /** The fingerprint of the key that signed it. */
  readonly signer: string
  /** The keys that it lists, as {@link verifyIndex} needs them. */
  readonly ring: KeyRing
}

export interface IndexOptions {
  /** `active` unless given. */
  readonly kind?: IndexKind | undefined
  /** The highest `index_version` seen before. A lower one is refused as a rollback. */
  readonly minVersion?: number | undefined
  readonly now?: Date | undefined
}

export interface VerifiedIndex extends IndexHeader {
  readonly signer: string
  readonly entries: Entries
}

/** Checks `repo.json` against the anchors (PSD-009 §6.5.2), or throws why it cannot be trusted. */
export function verifyDescriptor(
  { bytes, signature }: SignedDocument,
  { anchors, keys, now = new Date() }: DescriptorOptions,
): VerifiedDescriptor {
  const [descriptor, wanted] = [parseDescriptor(bytes), anchors.map(parseFingerprint)]
  const publicKeys = keys.map((key, i) =>
    parsePublicKey(typeof key === "string" ? new TextEncoder().encode(key) : key, `keys[${i}]`),
  )
  const byFingerprint = new Map(publicKeys.map((key) => [fingerprintOf(crypto, key), key]))
  const ring = adoptKeys(EMPTY_RING, descriptor, byFingerprint)
  const signer = verifyDetached(crypto, bytes, signature, ring, now.getTime())
  checkSignerListed(descriptor, signer, now.getTime())
  if (wanted.includes(signer)) return { descriptor, signer, ring }
  const message = `repo.json is signed by the key ${groupFingerprint(signer)}, which is no anchor`
  throw new TrustError("anchor-mismatch", message)
}

/** Checks an index against its repository's verified descriptor. A bad entry spoils only its own name. */
export function verifyIndex(
  { bytes, signature }: SignedDocument,
  { descriptor, ring }: VerifiedDescriptor,
  { kind = "active", minVersion = 0, now = new Date() }: IndexOptions = {},
): VerifiedIndex {
  const signer = verifyDetached(crypto, bytes, signature, ring, now.getTime())
  // No table outlives this call, so none needs the index's hash to tell it apart.
  const table = new IndexTable(
    tabulate(bytes, "", { kind, repo: descriptor.repo.name }, DEFAULT_LIMITS),
  )
  raiseFloor(NO_FLOOR, table.header, "", minVersion)
  checkDescriptorVersion(descriptor, table.header)
  return {
    ...table.header,
    signer,
    entries: entriesOf((start, end) => bytes.subarray(start, end), table, DEFAULT_LIMITS),
  }
}
