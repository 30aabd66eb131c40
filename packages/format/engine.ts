import type { Crypto } from "@peipkg/crypto"

/** Receives bytes that are valid only during the call. */
export type ByteSink = (bytes: Uint8Array) => void

/** One zstd frame being decoded or encoded. */
export interface FrameCodec {
  push(bytes: Uint8Array): void
  /** The frame's input is complete. */
  finish(): void
  /** Frees the codec, finished or not. */
  close(): void
}

/** The primitives that reading a package takes: `nodeEngine` or `portableEngine`. */
export interface Engine {
  readonly crypto: Crypto
  /** `checksum` says whether the frame ends with one, which must then be checked. */
  decodeFrame(output: ByteSink, checksum: boolean): FrameCodec
}

export interface WritingEngine extends Engine {
  /** A `parallel` frame has other bytes, but the same ones on any number of cores. */
  encodeFrame(output: ByteSink, level: number, parallel?: boolean): FrameCodec
}
