/** Gathers a known number of bytes from pieces of any size. */
export class Collector {
  readonly bytes: Uint8Array
  #filled = 0

  constructor(length: number) {
    this.bytes = new Uint8Array(length)
  }

  get filled(): number {
    return this.#filled
  }

  get full(): boolean {
    return this.#filled === this.bytes.length
  }

  get empty(): boolean {
    return this.#filled === 0
  }

  /** Takes what is still wanted from the start of `piece`, and returns how much that was. */
  take(piece: Uint8Array): number {
    const count = Math.min(piece.length, this.bytes.length - this.#filled)
    this.bytes.set(count === piece.length ? piece : piece.subarray(0, count), this.#filled)
    this.#filled += count
    return count
  }

  reset(): void {
    this.#filled = 0
  }
}
