/**
 * Reads xz's container. `xz-decompress` knows no SHA-256 check, so it is given each block as a stream
 * of its own, with that check taken off and made here.
 *
 * @module
 */
import { createHash } from "node:crypto"
import { crc32 } from "node:zlib"
import { errnoOf } from "@peipkg/errors"
import xz from "xz-decompress"
import { PublishError } from "../errors.ts"

type Pieces = AsyncIterable<Uint8Array>

/** What a stream's index says of a block: its stored size without padding, and its real size. */
type BlockSizes = [stored: number, real: number]

const [NONE, CRC32, CRC64, SHA256] = [0, 1, 4, 10]
const CHECK_BYTES = new Map([
  [NONE, 0],
  [CRC32, 4],
  [CRC64, 8],
  [SHA256, 32],
])

class Input {
  readonly #pieces: AsyncIterator<Uint8Array>
  #rest = Buffer.alloc(0)

  constructor(pieces: Pieces) {
    this.#pieces = pieces[Symbol.asyncIterator]()
  }

  /** The next `length` bytes, or as many as there are. They stay to be taken. */
  async peek(length: number): Promise<Buffer> {
    for (let next; this.#rest.length < length && !(next = await this.#pieces.next()).done;)
      this.#rest = Buffer.concat([this.#rest, next.value])
    return this.#rest.subarray(0, length)
  }

  async take(length: number): Promise<Buffer> {
    const bytes = await this.peek(length)
    if (bytes.length < length) throw new Error("the xz data ends early")
    this.#rest = this.#rest.subarray(length)
    return bytes
  }

  async expect(bytes: Buffer, what: string): Promise<void> {
    if (!bytes.equals(await this.take(bytes.length))) throw new Error(`${what} does not match`)
  }
}

const paddingAfter = (length: number): Buffer => Buffer.alloc(-length & 3)
const word = (value: number): Buffer => Buffer.of(value, value >>> 8, value >>> 16, value >>> 24)
const varint = (value: number): number[] =>
  value < 128 ? [value] : [128 + (value % 128), ...varint(Math.floor(value / 128))]

function opening(check: number): Buffer {
  const flags = Buffer.of(0, check)
  return Buffer.concat([Buffer.from("\xfd7zXZ\0", "latin1"), flags, word(crc32(flags))])
}

/** A stream's index and footer, which follow from its blocks. */
function closing(check: number, blocks: readonly BlockSizes[]): Buffer {
  const records = Buffer.from([0, blocks.length, ...blocks.flat()].flatMap(varint))
  const index = Buffer.concat([records, paddingAfter(records.length)])
  const footer = Buffer.concat([word(index.length / 4), Buffer.of(0, check)])
  return Buffer.concat([index, word(crc32(index)), word(crc32(footer)), footer, Buffer.from("YZ")])
}

/** A block's header and its LZMA2 chunks, each of which states both of its sizes. */
async function* storedBlock(input: Input): AsyncGenerator<Buffer, BlockSizes> {
  const header = await input.take(4 * ((await input.peek(1)).readUInt8() + 1))
  // LZMA2 is always the last filter, and the only one that the library has.
  if ((header.readUInt8(1) & 3) !== 0)
    throw new PublishError("source-unreadable", "it uses a filter of xz's that peipkg lacks", {
      hint: "Pipe it in: `xz -dc FILE | peipkg pack - …`.",
    })
  yield header
  for (let [stored, real] = [header.length, 0]; ;) {
    const first = await input.take(1)
    const control = first.readUInt8()
    if (control === 0) {
      yield first
      return [stored + 1, real]
    }
    const isPlain = control < 0x80
    const sizes = await input.take(isPlain ? 2 : control < 0xc0 ? 4 : 5)
    const data = await input.take(sizes.readUInt16BE(isPlain ? 0 : 2) + 1)
    real += (isPlain ? 0 : (control & 0x1f) << 16) + sizes.readUInt16BE(0) + 1
    stored += 1 + sizes.length + data.length
    yield Buffer.concat([first, sizes, data])
  }
}

/** Decodes and checks one block, and adds it to `blocks`. */
async function* decodeBlock(input: Input, check: number, blocks: BlockSizes[]): Pieces {
  const [kept, hash] = check === SHA256 ? [NONE, createHash("sha256")] : [check, undefined]
  async function* alone(): Pieces {
    yield opening(kept)
    const [stored, real] = yield* storedBlock(input)
    const [all = 0, passed = 0] = [CHECK_BYTES.get(check), CHECK_BYTES.get(kept)]
    blocks.push([stored + all, real])
    const end = await input.take(paddingAfter(stored).length + passed)
    yield Buffer.concat([end, closing(kept, [[stored + passed, real]])])
  }
  try {
    for await (const piece of new xz.XzReadableStream(ReadableStream.from(alone()))) {
      hash?.update(piece)
      yield piece
    }
  } catch (cause) {
    if (cause instanceof PublishError || errnoOf(cause) !== undefined) throw cause
    throw new Error("an xz block does not decode", { cause })
  }
  if (hash) await input.expect(hash.digest(), "a block's SHA-256")
}

/** The content of every stream in an xz file, in turn. */
export async function* fromXz(pieces: Pieces): Pieces {
  const input = new Input(pieces)
  for (let start; (start = await input.peek(8)).length > 0;) {
    if (start[0] === 0) {
      await input.expect(word(0), "the padding after an xz stream")
      continue
    }
    const [check = NONE, blocks] = [start[7], [] as BlockSizes[]]
    await input.expect(opening(check), "an xz stream's header")
    while ((await input.peek(1))[0]) yield* decodeBlock(input, check, blocks)
    await input.expect(closing(check, blocks), "an xz stream's index")
  }
}
