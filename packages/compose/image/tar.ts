import { randomBytes } from "node:crypto"
import { Readable } from "node:stream"
import { pipeline } from "node:stream/promises"
import { SD_ATTRIBUTE } from "@peipkg/kacs/abi"
import { type Pack, pack } from "tar-stream"
import type { Entry } from "./entry.ts"

/**
 * A security descriptor is a binary PAX value, and `tar-stream` takes only text. So it is given random
 * text of the same length, which is overwritten as the record comes out.
 */
class BinaryValues {
  readonly #waiting: { text: string; bytes: Uint8Array }[] = []

  standIn(bytes: Uint8Array): string {
    const text = randomBytes(bytes.length).toString("hex").slice(0, bytes.length)
    this.#waiting.push({ text, bytes })
    return text
  }

  restore(piece: Buffer): Buffer {
    const [next] = this.#waiting
    const at = next === undefined ? -1 : piece.lastIndexOf(next.text)
    if (next === undefined || at < 0) return piece
    piece.set(next.bytes, at)
    this.#waiting.shift()
    return piece
  }
}

/** The archive may still hold a piece when the next is read into the same buffer. */
function* copiesOf(pieces: Iterable<Uint8Array>): Generator<Buffer> {
  for (const piece of pieces) yield Buffer.from(piece)
}

async function addAll(
  archive: Pack,
  entries: Iterable<Entry>,
  mtime: Date,
  values: BinaryValues,
): Promise<void> {
  for (const entry of entries) {
    const { path: name, mode, descriptor } = entry
    const pax = descriptor && { [`SCHILY.xattr.${SD_ATTRIBUTE}`]: values.standIn(descriptor) }
    const header = { name, mode, mtime, pax }
    if (entry.type === "file") {
      const sink = archive.entry({ ...header, size: entry.size })
      await pipeline(Readable.from(copiesOf(entry.content), { highWaterMark: 1 }), sink as never)
    } else if (entry.type === "dir")
      archive.entry({ ...header, name: `${name}/`, type: "directory" })
    else archive.entry({ ...header, type: "symlink", linkname: entry.target })
  }
  archive.finalize()
}

/** POSIX tar. `time` is in seconds. */
export async function* encodeTar(
  entries: Iterable<Entry>,
  time: number,
): AsyncGenerator<Uint8Array> {
  const [archive, values] = [pack(), new BinaryValues()]
  const adding = addAll(archive, entries, new Date(time * 1000), values).catch((error: Error) =>
    archive.destroy(error),
  )
  try {
    for await (const piece of archive) yield values.restore(piece as Buffer)
  } finally {
    await adding
  }
}
