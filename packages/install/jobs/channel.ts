const CAPACITY = 2 ** 21
const PIECE_BYTES = 2 ** 18
const HEADER_BYTES = 64
const [CHANGES, CLOSED, FRAME, INPUT, OUTPUT] = [0, 1, 2, 3, 5]

/** Bytes that pass one way between two threads. Its counts wrap round at 2³². */
class Ring {
  readonly #counts: Int32Array
  readonly #bytes: Buffer
  readonly #changed: () => void

  constructor(counts: Int32Array, bytes: Buffer, changed: () => void) {
    this.#counts = counts
    this.#bytes = bytes
    this.#changed = changed
  }

  /** The bytes that are written, and not yet wholly dealt with. */
  get length(): number {
    return (Atomics.load(this.#counts, 0) - Atomics.load(this.#counts, 1)) | 0
  }

  /** Writes as much as fits at once, and gives the rest. */
  write(bytes: Uint8Array): Uint8Array {
    const start = Atomics.load(this.#counts, 0) & (CAPACITY - 1)
    const length = Math.min(bytes.length, CAPACITY - start, CAPACITY - this.length)
    if (length === 0) return bytes
    // Into shared memory, `set` and `copy` move a byte at a time, and `fill` is ten times as fast.
    this.#bytes.fill(bytes.subarray(0, length), start, start + length)
    Atomics.add(this.#counts, 0, length)
    this.#changed()
    return bytes.subarray(length)
  }

  /** Gives `use` all the bytes that are there now, in pieces, and frees the room of each in turn. */
  read(use: (bytes: Uint8Array) => void): void {
    for (let left = this.length; left > 0;) {
      const start = Atomics.load(this.#counts, 1) & (CAPACITY - 1)
      const length = Math.min(left, CAPACITY - start, PIECE_BYTES)
      use(this.#bytes.subarray(start, start + length))
      Atomics.add(this.#counts, 1, length)
      this.#changed()
      left -= length
    }
  }
}

/** The shared memory between a job and the thread that decompresses for it. */
export class Channel {
  readonly memory: SharedArrayBuffer
  /** Compressed bytes. */
  readonly input: Ring
  readonly output: Ring
  readonly #words: Int32Array

  constructor(memory: SharedArrayBuffer = new SharedArrayBuffer(HEADER_BYTES + 2 * CAPACITY)) {
    this.memory = memory
    this.#words = new Int32Array(memory, 0, HEADER_BYTES / 4)
    const ring = (counts: number, index: number): Ring =>
      new Ring(
        this.#words.subarray(counts, counts + 2),
        Buffer.from(memory, HEADER_BYTES + index * CAPACITY, CAPACITY),
        () => this.#changed(),
      )
    this.input = ring(INPUT, 0)
    this.output = ring(OUTPUT, 1)
  }

  /** The number of the zstd frame that the input belongs to. */
  get frame(): number {
    return Atomics.load(this.#words, FRAME)
  }

  beginFrame(): void {
    Atomics.add(this.#words, FRAME, 1)
  }

  close(): void {
    Atomics.store(this.#words, CLOSED, 1)
    this.#changed()
  }

  /** Tries `done` now and after each change, sleeping between. False if the channel closes first. */
  until(done: () => boolean): boolean {
    for (;;) {
      const seen = Atomics.load(this.#words, CHANGES)
      if (Atomics.load(this.#words, CLOSED) !== 0) return false
      if (done()) return true
      Atomics.wait(this.#words, CHANGES, seen)
    }
  }

  #changed(): void {
    Atomics.add(this.#words, CHANGES, 1)
    Atomics.notify(this.#words, CHANGES)
  }
}
