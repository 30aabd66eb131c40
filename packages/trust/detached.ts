import { type Crypto, decodeBase64, groupFingerprint, type Signer } from "@peipkg/crypto"
import { parseEnvelope, SignatureError, signEnvelope } from "@peipkg/format"
import type { Descriptor } from "./descriptor.ts"
import { TrustError } from "./errors.ts"
import { type KeyRing, usableKey, verifyEnvelope } from "./key_ring.ts"

function digestOf(crypto: Crypto, bytes: Uint8Array): Uint8Array {
  const hasher = crypto.sha256()
  hasher.update(bytes)
  return hasher.digest()
}

/** A document's `.sig`: the package envelope over its SHA-256, as the Go tools read it. */
export function signDetached(
  crypto: Crypto,
  signer: Signer,
  bytes: Uint8Array,
): Promise<Uint8Array> {
  return signEnvelope(crypto, signer, digestOf(crypto, bytes))
}

/** A document that is hashed already. Its bytes are asked for only if its signature is over those. */
export interface Digested {
  readonly digest: Uint8Array
  whole(): Uint8Array
}

/**
 * Checks a `.sig` in either form: the envelope, or the bare base64 over the document's own bytes of
 * PSD-009 §6.1.6. Returns the signer's fingerprint.
 */
export function verifyDetached(
  crypto: Crypto,
  document: Uint8Array | Digested,
  sig: Uint8Array,
  ring: KeyRing,
  now: number,
): string {
  if (sig[0] === "{".charCodeAt(0)) {
    const digest = "digest" in document ? document.digest : digestOf(crypto, document)
    return verifyEnvelope(crypto, parseEnvelope(sig), digest, ring, now)
  }
  const bytes = "digest" in document ? document.whole() : document
  const signature = decodeBase64(new TextDecoder().decode(sig).replace(/\n$/, ""))
  if (signature?.length !== 64) {
    throw new SignatureError(
      "signature-malformed",
      "the signature is neither an envelope nor base64",
    )
  }
  // This form does not name its key. Trying the unusable ones too gives the better message.
  const key = ring.keys.find(({ publicKey }) => crypto.verify(publicKey, bytes, signature))
  if (key !== undefined) return usableKey(ring, key.fingerprint, now).fingerprint
  throw new SignatureError("signature-invalid", "the signature matches no trusted key")
}

/** A descriptor's signer must be among its own current keys (PSD-009 §6.1.6). */
export function checkSignerListed(descriptor: Descriptor, signer: string, now: number): void {
  const key = descriptor.repo.signing.keys.find(({ fingerprint }) => fingerprint === signer)
  if (key === undefined) {
    const message = `signed by the key ${groupFingerprint(signer)}, which it does not list`
    throw new TrustError("descriptor-signer-unlisted", message)
  }
  usableKey({ keys: [{ ...key, publicKey: Uint8Array.of() }], revoked: [] }, signer, now)
}
