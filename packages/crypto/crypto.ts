import { toHex } from "./encoding.ts"

export interface Hasher {
  update(bytes: Uint8Array): unknown
  /** May be called once. */
  digest(): Uint8Array
}

/** The primitives. Every implementation gives the same verdict on every signature. */
export interface Crypto {
  sha256(): Hasher
  /** A quicker way to {@link sha256Hex}, where the runtime has one. */
  readonly sha256Hex?: ((bytes: Uint8Array) => string) | undefined
  /** Strict RFC 8032: canonical encodings, no small-order key, the cofactorless equation. */
  verify(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean
}

export function sha256Hex(crypto: Crypto, bytes: Uint8Array): string {
  if (crypto.sha256Hex) return crypto.sha256Hex(bytes)
  const hasher = crypto.sha256()
  hasher.update(bytes)
  return toHex(hasher.digest())
}
