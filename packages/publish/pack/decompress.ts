import { createGunzip } from "node:zlib"
import { type Limits, ZstdDecoder } from "@peipkg/format"
import { nodeEngine } from "@peipkg/format/node"
import { PublishError } from "../errors.ts"

type Pieces = AsyncIterable<Uint8Array>
type Sink = (bytes: Uint8Array) => void

/** How each format starts, in hexadecimal. `pzstd` opens with a skippable frame. */
const MAGIC = {
  gzip: /^1f8b/,
  xz: /^fd377a585a00/,
  zstd: /^(?:28b52ffd|5.2a4d18)/,
  bzip2: /^425a683.3141/,
  lz4: /^04224d18/,
  lzip: /^4c5a495001/,
  zip: /^504b0304/,
}
export const MAGIC_BYTES = 6

export function compressionOf(start: Uint8Array): string | undefined {
  const hex = Buffer.from(start.subarray(0, MAGIC_BYTES)).toString("hex")
  return Object.entries(MAGIC).find(([, pattern]) => pattern.test(hex))?.[0]
}

/** A pipe cannot be read twice, so the pieces that were looked at are given again. */
async function peek(source: Pieces): Promise<[start: Uint8Array, all: Pieces]> {
  const iterator = source[Symbol.asyncIterator]()
  let start = Buffer.alloc(0)
  for (let next; start.length < MAGIC_BYTES && !(next = await iterator.next()).done;)
    start = Buffer.concat([start, next.value])
  async function* all(): Pieces {
    yield start
    yield* { [Symbol.asyncIterator]: () => iterator }
  }
  return [start, all()]
}

/** zlib stops at a zero after a member, as it should for padding, but whatever follows would be lost. */
async function* fromGzip(pieces: Pieces): Pieces {
  const gunzip = createGunzip({ chunkSize: 2 ** 18 })
  let [length, dataEnd] = [0, 0]
  async function feed(): Promise<void> {
    for await (const piece of pieces) {
      const last = piece.findLastIndex((byte) => byte !== 0)
      if (last >= 0) dataEnd = length + last + 1
      const hasStopped = gunzip.bytesWritten < length
      length += piece.length
      if (!hasStopped) await new Promise((done) => gunzip.write(piece, done))
    }
    gunzip.end()
  }
  const fed = feed().catch((error) => void gunzip.destroy(error))
  yield* gunzip
  await fed
  if (gunzip.bytesWritten < dataEnd) throw new Error("junk follows the compressed data")
}

async function inflated(format: string | undefined, pieces: Pieces): Promise<Pieces> {
  if (format === undefined) return pieces
  if (format === "gzip") return fromGzip(pieces)
  if (format === "xz") return (await import("./xz.ts")).fromXz(pieces)
  const command = format === "zip" ? "bsdtar -cf - @FILE" : `${format} -dc FILE`
  throw new PublishError("source-unreadable", `it is in the ${format} format`, {
    hint: `Pipe it in: \`${command} | peipkg pack - …\`.`,
  })
}

/** Gives `sink` the tar that `source` holds, plain or compressed. */
export async function decompress(source: Pieces, sink: Sink, limits: Limits): Promise<void> {
  const [start, pieces] = await peek(source)
  const format = compressionOf(start)
  if (format !== "zstd") {
    for await (const piece of await inflated(format, pieces)) sink(piece)
    return
  }
  const decoder = new ZstdDecoder(nodeEngine, limits, sink, true)
  try {
    for await (const piece of pieces) decoder.push(piece)
    decoder.finish()
  } finally {
    decoder.close()
  }
}
