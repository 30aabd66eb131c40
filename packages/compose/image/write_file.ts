import { createHash } from "node:crypto"
import { setImmediate as yieldToSignals } from "node:timers/promises"
import type { Directory } from "@peipkg/linux"

const BATCH_BYTES = 2 ** 20

export type Pieces = Iterable<Uint8Array> | AsyncIterable<Uint8Array>

export interface Written {
  /** `sha256:` and the hash in hexadecimal. */
  readonly digest: string
  readonly size: number
}

/** Joins small pieces, since a header and its padding are not worth a system call each. */
async function* batches(pieces: Pieces): AsyncGenerator<Uint8Array> {
  const batch = new Uint8Array(BATCH_BYTES)
  let filled = 0
  for await (const piece of pieces) {
    if (filled + piece.length > BATCH_BYTES) {
      yield batch.subarray(0, filled)
      filled = 0
    }
    if (piece.length >= BATCH_BYTES) yield piece
    else {
      batch.set(piece, filled)
      filled += piece.length
    }
  }
  yield batch.subarray(0, filled)
}

/** Writes a new file, durably, in constant memory. */
export async function writeNewFile(
  directory: Directory,
  name: string,
  pieces: Pieces,
  signal: AbortSignal,
): Promise<Written> {
  const [{ sys }, hash] = [directory, createHash("sha256")]
  const fd = directory.open(name, "create")
  try {
    let size = 0
    for await (const batch of batches(pieces)) {
      directory.at(name, () => sys.write(fd, batch))
      hash.update(batch)
      size += batch.length
      await yieldToSignals(undefined, { signal })
    }
    directory.at(name, () => sys.fsync(fd))
    return { digest: `sha256:${hash.digest("hex")}`, size }
  } finally {
    sys.close(fd)
  }
}
