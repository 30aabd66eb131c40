/**
 * Ed25519 keys and signatures, judged as peipkg judges them, on any JavaScript runtime.
 *
 * @module
 */
import { sha256Hex } from "./crypto.ts"
import { fingerprintOf } from "./fingerprint.ts"
import { parsePublicKey } from "./key_files.ts"
import { platformCrypto } from "./platform.ts"

export { KeyError } from "./errors.ts"
export { groupFingerprint, parseFingerprint } from "./fingerprint.ts"
export { encodePublicKey, parsePublicKey } from "./key_files.ts"
export type { Signer } from "./signer.ts"

/** The SHA-256 of `bytes`, in lowercase hexadecimal. */
export function sha256(bytes: Uint8Array): string {
  return sha256Hex(platformCrypto, bytes)
}

/** The fingerprint of a public key, given as PEM or as 32 raw bytes. */
export function fingerprint(key: string | Uint8Array): string {
  return fingerprintOf(platformCrypto, parsePublicKey(key))
}

/** Whether the key signed `message`, by strict RFC 8032. A weak or malformed key throws. */
export function verifySignature(
  key: string | Uint8Array,
  message: Uint8Array,
  signature: Uint8Array,
): boolean {
  return platformCrypto.verify(parsePublicKey(key), message, signature)
}
