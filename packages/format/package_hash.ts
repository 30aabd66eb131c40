import { type Crypto, toHex } from "@peipkg/crypto"
import { FormatError } from "./errors.ts"

/** A file's SHA-256 and length. */
export interface Measured {
  readonly hash: string
  readonly size: number
}

export function measure(crypto: Crypto, pieces: Iterable<Uint8Array>): Measured {
  const hasher = crypto.sha256()
  let size = 0
  for (const piece of pieces) {
    hasher.update(piece)
    size += piece.length
  }
  return { hash: toHex(hasher.digest()), size }
}

/** The most bytes to accept for a package that an index says has `size` (PSD-009 §3.5.4). */
export function maxCompressedSize(size: number): number {
  return size + Math.min(Math.floor(size / 100), 16 * 2 ** 20)
}

/** Step 2 of PSD-009 §3.5.3. */
export function checkPackageHash(found: Measured, hash: string, size: number): void {
  if (found.hash === hash && found.size === size) return
  const what = found.size === size ? `its SHA-256 is ${found.hash}` : "its size differs"
  const message = `the file does not match the listed hash ${hash} (${size} bytes): ${what}`
  throw new FormatError("package-hash-mismatch", message)
}
