import { createCipheriv, createHash, type Hash, randomBytes } from "node:crypto"
import type { FileHandle } from "node:fs/promises"
import { ChunkError } from "./errors.ts"
import {
  ARCHIVE_HEADER_BYTES,
  BLOCK_BYTES,
  type Chunk,
  CIPHER,
  deriveKey,
  PIECE_BYTES,
  withLength,
} from "./scheme.ts"

/** Each one costs every consumer about 90 bytes of index and a request. */
const MAX_CHUNKS = 100_000

type Pieces = AsyncIterable<Uint8Array>

const changed = (): ChunkError =>
  new ChunkError("chunk-source-changed", "the file changed while it was being split")

/** Bytes `from` to `to` of the header followed by the file, in pieces that share a buffer. */
async function* slice(header: Uint8Array, file: FileHandle, from: number, to: number): Pieces {
  if (from < header.length) yield header.subarray(from, to)
  const buffer = Buffer.allocUnsafeSlow(Math.min(PIECE_BYTES, to - from))
  for (let at = Math.max(from, header.length); at < to;) {
    const length = Math.min(buffer.length, to - at)
    const { bytesRead } = await file.read(buffer, 0, length, at - header.length)
    if (bytesRead === 0) throw changed()
    at += bytesRead
    yield buffer.subarray(0, bytesRead)
  }
}

async function* encrypt(plain: Pieces, key: Uint8Array, iv: Uint8Array): Pieces {
  const cipher = createCipheriv(CIPHER, key, iv)
  yield withLength(iv)
  for await (const piece of plain) yield cipher.update(piece)
  yield cipher.final()
}

async function* hashing(pieces: Pieces, ...hashes: Hash[]): Pieces {
  for await (const piece of pieces) {
    for (const hash of hashes) hash.update(piece)
    yield piece
  }
}

function checkChunkSize(chunkSize: number, archiveSize: number): void {
  if (!(chunkSize === Infinity || (Number.isInteger(chunkSize) && chunkSize > 0))) {
    throw new ChunkError("chunk-size-invalid", `${chunkSize} is not a size in bytes`)
  }
  if (archiveSize / chunkSize > MAX_CHUNKS) {
    const message = `a chunk size of ${chunkSize} would make more than ${MAX_CHUNKS} chunks`
    throw new ChunkError("chunk-size-invalid", message)
  }
}

/**
 * Splits a package into chunks of `chunkSize` plain bytes. A chunk holds only its key and its place
 * in `file`, and is encrypted again whenever it is read, so no size needs memory or scratch space.
 */
export async function encode(
  name: string,
  file: FileHandle,
  chunkSize: number,
  signal: AbortSignal,
): Promise<Chunk[]> {
  const measure = async (pieces: Pieces): Promise<{ hash: string; size: number }> => {
    let size = 0
    const hash = createHash("sha256")
    for await (const piece of hashing(pieces, hash)) {
      signal.throwIfAborted()
      size += piece.length
    }
    return { hash: hash.digest("hex"), size }
  }
  const before = await file.stat({ bigint: true })
  const end = ARCHIVE_HEADER_BYTES + Number(before.size)
  checkChunkSize(chunkSize, end)
  const content = await measure(slice(Uint8Array.of(), file, 0, Number(before.size)))
  const header = withLength(Buffer.from(content.hash))

  const chunks: Chunk[] = []
  for (let [from, password] = [0, name]; from < end; from += chunkSize) {
    const start = from
    const plain = (): Pieces => slice(header, file, start, Math.min(end, start + chunkSize))
    const [iv, plainHash] = [randomBytes(BLOCK_BYTES), createHash("sha256")]
    const key = deriveKey(password, iv)
    const ref = await measure(encrypt(hashing(plain(), plainHash), key, iv))
    chunks.push({ ...ref, pieces: () => encrypt(plain(), key, iv) })
    password = plainHash.digest("hex")
  }
  const after = await file.stat({ bigint: true })
  if (after.mtimeNs !== before.mtimeNs || after.size !== before.size) throw changed()
  return chunks
}
