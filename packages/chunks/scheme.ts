/**
 * The bytes of a chunked archive. Lengths are 16-bit little-endian.
 *
 * - An archive is the length of the leading hash, the package's SHA-256 in hex, and the package.
 * - A chunk is the length of the IV, the IV, and a slice of the archive under AES-256-CBC.
 * - The first chunk's password is the package's name; each later one's is the hex SHA-256 of the
 *   slice before it. Anyone who knows the name can therefore decrypt everything.
 *
 * @module
 */
import { pbkdf2Sync } from "node:crypto"

/** A chunk as an index lists it: the SHA-256 and the length of its stored bytes. */
export interface ChunkRef {
  readonly hash: string
  readonly size: number
}

/** A chunk on its way to a store. Each call of `pieces` gives its bytes afresh. */
export interface Chunk extends ChunkRef {
  pieces(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>
}

export const CIPHER = "aes-256-cbc"
export const BLOCK_BYTES = 16
export const LENGTH_BYTES = 2
export const CHUNK_HEADER_BYTES = LENGTH_BYTES + BLOCK_BYTES
export const ARCHIVE_HEADER_BYTES = LENGTH_BYTES + 64
export const PIECE_BYTES = 256 * 1024

export function deriveKey(password: string, iv: Uint8Array): Uint8Array {
  return pbkdf2Sync(password, iv, 1000, 32, "sha1")
}

export function withLength(bytes: Uint8Array): Uint8Array {
  return Buffer.concat([Uint8Array.of(bytes.length & 0xff, bytes.length >> 8), bytes])
}
