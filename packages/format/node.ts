/**
 * Reading and writing packages at full speed, with Node's zstd and OpenSSL.
 *
 * @module
 */
import { availableParallelism } from "node:os"
import zlib from "node:zlib"
import { nodeCrypto } from "@peipkg/crypto/node"
import type { ByteSink, FrameCodec, WritingEngine } from "./engine.ts"
import { FormatError } from "./errors.ts"

/**
 * The part of a zlib stream that is not public API. The public stream allocates a buffer for every
 * piece of output and hops to another thread to fill it; the handle fills ours. A test compares the
 * two.
 */
interface Internals {
  readonly _handle: {
    writeSync(flush: number, ...inputThenOutput: [...Span, ...Span]): void
  }
  /** After a write: the output space, then the input, left unused. */
  readonly _writeState: Uint32Array
}
type Span = [bytes: Uint8Array, offset: number, length: number]
type Stream = ReturnType<typeof zlib.createZstdDecompress>

/** One zstd block, which stays in the processor's cache while it is hashed and written. */
const OUTPUT_BYTES = 128 * 1024
const { constants } = zlib
const spareBuffers: Uint8Array[] = []

function drive(stream: Stream, output: ByteSink, finalFlush?: number): FrameCodec {
  const { _handle: handle, _writeState: state } = stream as unknown as Internals
  let buffer: Uint8Array | undefined = spareBuffers.pop() ?? new Uint8Array(OUTPUT_BYTES)
  stream.on("error", () => {})

  function write(bytes: Uint8Array, flush: number): void {
    for (let left = bytes.length, full = true; full;) {
      handle.writeSync(flush, bytes, bytes.length - left, left, buffer!, 0, OUTPUT_BYTES)
      if (stream.errored !== null) {
        const message = `the compressed data is damaged: ${stream.errored.message}`
        throw new FormatError("zstd-corrupt", message)
      }
      // An encoder whose workers are busy may take nothing, and is asked again.
      const produced = OUTPUT_BYTES - state[0]!
      full =
        produced === OUTPUT_BYTES ||
        (state[1]! > 0 && (state[1]! < left || finalFlush !== undefined))
      left = state[1]!
      if (produced > 0) output(buffer!.subarray(0, produced))
    }
  }
  return {
    push: (bytes) => write(bytes, constants.ZSTD_e_continue),
    finish() {
      if (finalFlush !== undefined) write(Uint8Array.of(), finalFlush)
    },
    close() {
      if (buffer !== undefined) spareBuffers.push(buffer)
      buffer = undefined
      stream.destroy()
    },
  }
}

/** Whether this Node has zstd, and the handle that {@link nodeEngine} drives it by. */
export function hasZstd(): boolean {
  const stream = zlib.createZstdDecompress?.() as (Stream & Partial<Internals>) | undefined
  const drivable = stream?._handle?.writeSync !== undefined && stream._writeState !== undefined
  stream?.destroy()
  return drivable
}

export const nodeEngine: WritingEngine = {
  crypto: nodeCrypto,
  decodeFrame(output) {
    // The window's limit is configurable, and checked before a frame gets here.
    const params = { [constants.ZSTD_d_windowLogMax]: 31 }
    return drive(zlib.createZstdDecompress({ params, chunkSize: 64 }), output)
  },
  encodeFrame(output, level, parallel) {
    // Each worker holds some hundred MiB at the highest levels.
    const workers = parallel ? Math.min(availableParallelism(), level > 15 ? 2 : 4) : 0
    const params = {
      [constants.ZSTD_c_compressionLevel]: level,
      [constants.ZSTD_c_nbWorkers]: workers,
    }
    return drive(zlib.createZstdCompress({ params, chunkSize: 64 }), output, constants.ZSTD_e_end)
  },
}
