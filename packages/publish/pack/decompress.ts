import { pipeline } from "node:stream"
import { createGunzip } from "node:zlib"
import { errnoOf } from "@peipkg/errors"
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

const pipeHint = (command: string): string => `Pipe it in: \`${command} | peipkg pack - …\`.`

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

async function* fromXz(pieces: Pieces): Pieces {
  const { default: xz } = await import("xz-decompress")
  try {
    yield* new xz.XzReadableStream(ReadableStream.from(pieces))
  } catch (cause) {
    if (errnoOf(cause) !== undefined) throw cause
    const message =
      "it is cut short or damaged, or uses a filter or a SHA-256 check of xz's that peipkg lacks"
    throw new PublishError("source-unreadable", message, { hint: pipeHint("xz -dc FILE"), cause })
  }
}

function inflated(format: string | undefined, pieces: Pieces): Pieces {
  if (format === undefined) return pieces
  // A failure reaches whoever reads the result.
  if (format === "gzip") return pipeline(pieces, createGunzip({ chunkSize: 2 ** 18 }), () => {})
  if (format === "xz") return fromXz(pieces)
  const command = format === "zip" ? "bsdtar -c @FILE" : `${format} -dc FILE`
  throw new PublishError("source-unreadable", `it is in the ${format} format`, {
    hint: pipeHint(command),
  })
}

/** Gives `sink` the tar that `source` holds, plain or compressed. */
export async function decompress(source: Pieces, sink: Sink, limits: Limits): Promise<void> {
  const [start, pieces] = await peek(source)
  const format = compressionOf(start)
  if (format !== "zstd") {
    for await (const piece of inflated(format, pieces)) sink(piece)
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
