import { isSha256Hex } from "@peipkg/crypto"
import { quote } from "@peipkg/text"
import { archiveMismatch } from "./errors.ts"
import { ARCHIVE_HEADER_BYTES, BLOCK_BYTES, CHUNK_HEADER_BYTES, type ChunkRef } from "./scheme.ts"

const MOST_OVERHEAD = CHUNK_HEADER_BYTES + BLOCK_BYTES

/**
 * Refuses, before anything is fetched, a list that cannot describe a package of at most `maxBytes`.
 * The hashes that it returns are in lower case, and safe as file names.
 */
export function checkListing(chunks: readonly ChunkRef[], maxBytes: number): ChunkRef[] {
  if (chunks.length === 0) throw archiveMismatch("it lists no chunks")
  const sizes = new Map<string, number>()
  let leastBytes = -ARCHIVE_HEADER_BYTES
  const checked = chunks.map(({ hash: listed, size }) => {
    const hash = listed.toLowerCase()
    if (!isSha256Hex(hash)) throw archiveMismatch(`${quote(listed)} is not a chunk's hash`)
    const possible = size >= MOST_OVERHEAD && (size - CHUNK_HEADER_BYTES) % BLOCK_BYTES === 0
    if (!possible || (sizes.get(hash) ?? size) !== size) {
      throw archiveMismatch(`chunk ${hash} cannot have ${size} bytes`)
    }
    sizes.set(hash, size)
    leastBytes += Math.max(1, size - MOST_OVERHEAD)
    return { hash, size }
  })
  if (leastBytes > maxBytes) throw archiveMismatch(`its chunks hold more than ${maxBytes} bytes`)
  return checked
}

export function distinct(chunks: readonly ChunkRef[]): ChunkRef[] {
  return [...new Map(chunks.map((chunk) => [chunk.hash, chunk])).values()]
}
