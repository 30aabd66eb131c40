import { messageOf, PeipkgError } from "@peipkg/errors"
import { Decompress } from "fzstd"
import type { ByteSink, FrameCodec } from "../engine.ts"
import { FormatError } from "../errors.ts"
import { Xxh64 } from "./xxh64.ts"

/** zstd in plain JavaScript. */
export function decodeFrame(output: ByteSink, checksum: boolean): FrameCodec {
  // fzstd skips a frame's checksum, so it is checked here.
  const hash = checksum ? new Xxh64() : undefined
  let lastFour = 0
  const stream = new Decompress((bytes) => {
    hash?.update(bytes)
    output(bytes)
  })
  function feed(bytes: Uint8Array, final: boolean): void {
    try {
      // fzstd keeps what it is given, and the caller reuses its buffer.
      stream.push(Uint8Array.from(bytes), final)
    } catch (error) {
      if (error instanceof PeipkgError) throw error
      throw new FormatError("zstd-corrupt", `the compressed data is damaged: ${messageOf(error)}`)
    }
  }
  return {
    push(bytes) {
      for (const byte of bytes.subarray(-4)) lastFour = ((lastFour >>> 8) | (byte << 24)) >>> 0
      feed(bytes, false)
    },
    finish() {
      feed(Uint8Array.of(), true)
      if (hash === undefined || hash.low32() === lastFour) return
      throw new FormatError("zstd-corrupt", "the compressed data is damaged: wrong checksum")
    },
    close() {},
  }
}
