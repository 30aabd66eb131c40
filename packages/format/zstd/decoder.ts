import { Collector } from "../collector.ts"
import type { ByteSink, Engine, FrameCodec } from "../engine.ts"
import { FormatError } from "../errors.ts"
import { checkLimit, type Limits } from "../limits.ts"

const MAGIC = 0xfd2fb528
const SKIPPABLE = 0x184d2a50
/** Each frame costs a new decoder, so a file of tiny frames would be slow out of all proportion. */
const MAX_FRAMES = 16_384

const littleEndian = (bytes: Uint8Array): number => bytes.reduceRight((sum, b) => sum * 256 + b, 0)

/** A walk asks for a few bytes to look at, or for a number of bytes to pass by. */
type Walk = Generator<Collector | number, never, void>

/**
 * Decodes a zstd stream, following its framing (RFC 8878 §3.1) beside the engine. Engines differ on
 * junk, truncation and window size; this gives them all one verdict.
 */
export class ZstdDecoder {
  readonly #walk: Walk
  #wanted: Collector | number
  #frame: FrameCodec | undefined
  readonly #foreign: boolean
  #start: Collector | undefined
  #frames = 0
  #inPadding = false

  /**
   * A package has nothing between or after its frames, since nothing signs it. A `foreign` file may:
   * `pzstd` writes skippable frames, and `bsdtar` pads a pipe with zeros.
   */
  constructor(engine: Engine, limits: Limits, output: ByteSink, foreign: boolean = false) {
    this.#foreign = foreign
    this.#walk = this.#walkFrames(engine, limits, output)
    this.#wanted = this.#walk.next().value
  }

  push(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length;) {
      const rest = bytes.subarray(at)
      this.#inPadding ||=
        this.#foreign && this.#wanted === this.#start && this.#start.empty && rest[0] === 0
      if (this.#inPadding) {
        if (rest.some((byte) => byte !== 0)) throw this.#notAFrame()
        return
      }
      if (typeof this.#wanted === "number") {
        const passed = rest.subarray(0, this.#wanted)
        this.#frame?.push(passed)
        this.#wanted -= passed.length
        at += passed.length
      } else at += this.#wanted.take(rest)
      while (typeof this.#wanted === "number" ? this.#wanted === 0 : this.#wanted.full) {
        this.#wanted = this.#walk.next().value
      }
    }
  }

  finish(): void {
    if (this.#frame !== undefined || this.#frames === 0) {
      throw new FormatError("zstd-corrupt", "the file ends in the middle of its compressed data")
    }
    if (typeof this.#wanted === "number" || !this.#wanted.empty) throw this.#notAFrame()
  }

  close(): void {
    this.#frame?.close()
    this.#frame = undefined
  }

  #notAFrame(): FormatError {
    return this.#frames === 0
      ? new FormatError("zstd-corrupt", "not a package: the file is not zstd-compressed", {
          hint: "Check that it is the right file, and that it was downloaded whole.",
        })
      : new FormatError("zstd-trailing-data", "junk follows the compressed data")
  }

  *#walkFrames(engine: Engine, limits: Limits, output: ByteSink): Walk {
    for (;;) {
      const start = (this.#start = new Collector(5))
      yield start
      const magic = littleEndian(start.bytes.subarray(0, 4))
      if (this.#foreign && magic >>> 4 === SKIPPABLE >>> 4) {
        const rest = new Collector(3)
        yield rest
        yield littleEndian(Uint8Array.of(...start.bytes.subarray(4), ...rest.bytes))
        continue
      }
      if (magic !== MAGIC) throw this.#notAFrame()
      if (++this.#frames > MAX_FRAMES) {
        throw new FormatError("zstd-corrupt", `the file has more than ${MAX_FRAMES} zstd frames`)
      }
      const flags = start.bytes[4]!
      const [single, checksum] = [(flags >> 5) & 1, (flags & 4) !== 0]
      if ((flags & 8) !== 0)
        throw new FormatError("zstd-corrupt", "a zstd frame sets a reserved bit")
      const frame = (this.#frame = engine.decodeFrame(output, checksum))

      const dictionaryBytes = [0, 1, 2, 4][flags & 3]!
      const header = new Collector(1 - single + dictionaryBytes + [single, 2, 4, 8][flags >> 6]!)
      yield header
      const first = header.bytes[0]!
      const window = single
        ? littleEndian(header.bytes.subarray(dictionaryBytes))
        : 2 ** (10 + (first >> 3)) * (1 + (first & 7) / 8)
      checkLimit(limits, "zstd_window_bytes", window, "the zstd window")
      frame.push(start.bytes)
      frame.push(header.bytes)

      const block = new Collector(3)
      for (let last = 0; last === 0; block.reset()) {
        yield block
        frame.push(block.bytes)
        const bits = littleEndian(block.bytes)
        last = bits & 1
        const repeatsOneByte = ((bits >> 1) & 3) === 1
        yield repeatsOneByte ? 1 : bits >> 3
      }
      if (checksum) yield 4
      frame.finish()
      this.close()
    }
  }
}
