import { type Crypto, fingerprintOf, groupFingerprint, parsePublicKey } from "@peipkg/crypto"
import { type Envelope, SignatureError } from "@peipkg/format"
import type { Descriptor, KeyStatus } from "./descriptor.ts"
import { TrustError } from "./errors.ts"

export interface TrustedKey {
  readonly fingerprint: string
  readonly publicKey: Uint8Array
  readonly status: KeyStatus
  readonly valid_until?: string | undefined
}

/** The keys that one repository may sign with, and those it may never sign with again. */
export interface KeyRing {
  readonly keys: readonly TrustedKey[]
  readonly revoked: readonly string[]
}

export const EMPTY_RING: KeyRing = { keys: [], revoked: [] }

/** Throws unless the key is in the ring, unrevoked and unexpired at `now` (PSD-009 §6.1.4). */
export function usableKey(ring: KeyRing, fingerprint: string, now: number): TrustedKey {
  const key = ring.keys.find((candidate) => candidate.fingerprint === fingerprint)
  const refuse = (code: SignatureError["code"], state: string): SignatureError =>
    new SignatureError(code, `signed by the key ${groupFingerprint(fingerprint)}, which ${state}`, {
      details: { fingerprint },
    })
  if (key?.status === "revoked" || ring.revoked.includes(fingerprint)) {
    throw refuse("signature-key-revoked", "has been revoked")
  }
  if (key === undefined)
    throw refuse("signature-unknown-key", "is unknown: not trusted for this source")
  if (key.status !== "active" && !(now <= Date.parse(key.valid_until ?? ""))) {
    throw refuse("signature-key-expired", `expired at ${key.valid_until}`)
  }
  return key
}

export function isUsable(ring: KeyRing, fingerprint: string, now: number): boolean {
  try {
    return usableKey(ring, fingerprint, now) !== undefined
  } catch {
    return false
  }
}

/** Steps 6 to 9 of PSD-009 §5.3.2. Returns the signer's fingerprint. */
export function verifyEnvelope(
  crypto: Crypto,
  { fingerprint, signature }: Envelope,
  digest: Uint8Array,
  ring: KeyRing,
  now: number,
): string {
  if (crypto.verify(usableKey(ring, fingerprint, now).publicKey, digest, signature))
    return fingerprint
  throw new SignatureError("signature-invalid", "the signature does not match the content")
}

/** Reads a served key file, which counts only if it has the fingerprint it was asked for by. */
export function readServedKey(crypto: Crypto, bytes: Uint8Array, fingerprint: string): Uint8Array {
  const publicKey = parsePublicKey(bytes, `the key ${fingerprint}`)
  const found = fingerprintOf(crypto, publicKey)
  if (found === fingerprint) return publicKey
  const message = `the key served as ${groupFingerprint(fingerprint)} is ${groupFingerprint(found)}`
  throw new TrustError("key-fingerprint-mismatch", message)
}

/** Takes in a verified descriptor's revocations, and nothing else from it. They are never undone. */
export function withRevocations(ring: KeyRing, descriptor?: Descriptor): KeyRing {
  const named = [...ring.keys, ...(descriptor?.repo.signing.keys ?? [])]
    .filter(({ status }) => status === "revoked")
    .map(({ fingerprint }) => fingerprint)
  const revoked = [...new Set([...ring.revoked, ...named])].sort()
  const keys = ring.keys.map((key): TrustedKey =>
    revoked.includes(key.fingerprint) ? { ...key, status: "revoked", valid_until: undefined } : key,
  )
  return { keys, revoked }
}

/** The ring that a verified descriptor sets out, given the public keys by fingerprint. */
export function adoptKeys(
  ring: KeyRing,
  descriptor: Descriptor,
  publicKeys: ReadonlyMap<string, Uint8Array>,
): KeyRing {
  const keys = descriptor.repo.signing.keys.flatMap(({ fingerprint, status, valid_until }) => {
    const publicKey = publicKeys.get(fingerprint)
    return publicKey === undefined ? [] : [{ fingerprint, publicKey, status, valid_until }]
  })
  return withRevocations({ keys, revoked: withRevocations(ring, descriptor).revoked }, descriptor)
}
