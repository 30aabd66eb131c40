import type { ByteSink } from "./engine.ts"

const BATCH_BYTES = 32 * 1024

/** Joins small pieces for a sink whose every call is costly, as a call into OpenSSL or zstd is. */
export class Batch {
  readonly #sink: ByteSink
  readonly #buffer = new Uint8Array(BATCH_BYTES)
  #filled = 0

  constructor(sink: ByteSink) {
    this.#sink = sink
  }

  push(bytes: Uint8Array): void {
    const isLarge = bytes.length > BATCH_BYTES / 8
    if (isLarge || this.#filled + bytes.length > BATCH_BYTES) this.flush()
    if (isLarge) return this.#sink(bytes)
    this.#buffer.set(bytes, this.#filled)
    this.#filled += bytes.length
  }

  flush(): void {
    if (this.#filled > 0) this.#sink(this.#buffer.subarray(0, this.#filled))
    this.#filled = 0
  }
}
