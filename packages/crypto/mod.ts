/**
 * SHA-256, Ed25519 and keys. This module imports nothing from Node: the primitives come as a
 * {@link Crypto} value, from `@peipkg/crypto/node` (fast) or `@peipkg/crypto/portable`.
 *
 * @module
 */
export { type Crypto, type Hasher, sha256Hex } from "./crypto.ts"
export { decodeBase64, encodeBase64, isSha256Hex, toHex } from "./encoding.ts"
export { KeyError } from "./errors.ts"
export { fingerprintOf, groupFingerprint, parseFingerprint } from "./fingerprint.ts"
export { encodePrivateKey, encodePublicKey, parsePrivateKey, parsePublicKey } from "./key_files.ts"
export { type Signer, signChecked } from "./signer.ts"
