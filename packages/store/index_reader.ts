import { createHash, type Hash } from "node:crypto"
import { SystemError } from "@peipkg/errors"
import type { Store } from "./store.ts"

const BLOCK_BYTES = 32 * 1024
/** The file stays open this long, so that a refresh beside a query does not disturb it. */
const HOLD_MILLISECONDS = 1000

/** A document's SHA-256, and any part of the bytes that have it. */
export interface Content {
  readonly digest: Uint8Array
  read(start: number, end: number): Uint8Array
  whole(): Uint8Array
}

export function contentOf(bytes: Uint8Array): Content {
  const digest = createHash("sha256").update(bytes).digest()
  return { digest, read: (start, end) => bytes.subarray(start, end), whole: () => bytes }
}

/**
 * A large file of the cache, hashed as a stream and not kept in memory. The hash's state is saved at
 * each block. A block that is read again must lead from its saved state to the next, so every byte
 * returned is one that `digest` covers, whatever has happened to the file since.
 */
export class StreamedContent implements Content {
  readonly digest: Uint8Array
  readonly #store: Store
  readonly #name: string
  readonly #states: Hash[] = []
  #size = 0
  #fd: number | undefined
  #last: { index: number; bytes: Uint8Array } | undefined

  constructor(store: Store, name: string) {
    this.#store = store
    this.#name = name
    const [hash, buffer] = [createHash("sha256"), Buffer.allocUnsafeSlow(8 * BLOCK_BYTES)]
    for (
      let piece = buffer as Uint8Array;
      piece.length === buffer.length;
      this.#size += piece.length
    ) {
      piece = this.#fill(buffer, this.#size)
      for (let at = 0; at < piece.length; at += BLOCK_BYTES) {
        this.#states.push(hash.copy())
        hash.update(piece.subarray(at, at + BLOCK_BYTES))
      }
    }
    this.#states.push(hash)
    this.digest = hash.copy().digest()
  }

  read(start: number, end: number): Uint8Array {
    const bytes = Buffer.allocUnsafe(end - start)
    for (let at = start; at < end; at += BLOCK_BYTES - (at % BLOCK_BYTES)) {
      const block = this.#block(Math.floor(at / BLOCK_BYTES)).subarray(at % BLOCK_BYTES)
      bytes.set(block.subarray(0, end - at), at - start)
    }
    return bytes
  }

  whole(): Uint8Array {
    return this.read(0, this.#size)
  }

  #block(index: number): Uint8Array {
    if (this.#last?.index === index) return this.#last.bytes
    const buffer = Buffer.from(this.#last?.bytes.buffer ?? new ArrayBuffer(BLOCK_BYTES))
    this.#last = undefined
    const bytes = this.#fill(buffer, index * BLOCK_BYTES)
    const [before, after] = this.#states.slice(index, index + 2).map((state) => state.copy())
    if (before === undefined || !after?.digest().equals(before.update(bytes).digest()))
      throw this.#changed()
    this.#last = { index, bytes }
    return bytes
  }

  #fill(buffer: Uint8Array, position: number): Uint8Array {
    const [{ sys }, fd] = [this.#store, this.#open()]
    let [filled, count] = [0, 1]
    while (filled < buffer.length && count > 0)
      filled += count = sys.read(fd, buffer.subarray(filled), position + filled)
    return buffer.subarray(0, filled)
  }

  #open(): number {
    if (this.#fd !== undefined) return this.#fd
    using cache = this.#store.find("cache")
    if (cache?.stat(this.#name)?.type !== "file") throw this.#changed()
    const fd = cache.open(this.#name, "read")
    const release = (): void => {
      this.#fd = undefined
      this.#store.sys.close(fd)
    }
    setTimeout(release, HOLD_MILLISECONDS).unref()
    return (this.#fd = fd)
  }

  #changed(): Error {
    const message = `${this.#store.pathOf("cache", this.#name)} changed while it was in use`
    return new SystemError("io-error", message, { hint: "Run the command again." })
  }
}
