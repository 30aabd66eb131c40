import { randomUUID } from "node:crypto"
import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"

const MEMORY_BYTES = 32 * 2 ** 20

/**
 * Gathers a document whose end is not in sight. Past `memoryBytes`, pieces wait in a nameless
 * temporary file, so that a stream which ends in a refusal never fills the memory. Where that file
 * cannot be written, as on a rescue system with no `/tmp`, they stay in memory.
 */
export class Accumulator implements Disposable {
  size = 0
  /** In order: bytes that are held, or how many come next from the file. */
  readonly #parts: (Uint8Array | number)[] = []
  readonly #memoryBytes: number
  #fd: number | undefined
  #spilled = 0

  constructor(memoryBytes: number = MEMORY_BYTES) {
    this.#memoryBytes = memoryBytes
  }

  add(piece: Uint8Array): void {
    this.size += piece.length
    const spilled = this.size > this.#memoryBytes && this.#spill(piece)
    this.#parts.push(spilled ? piece.length : Buffer.from(piece))
  }

  #spill(piece: Uint8Array): boolean {
    try {
      if (this.#fd === undefined) {
        const path = join(tmpdir(), `peipkg-${randomUUID()}`)
        this.#fd = openSync(path, "wx+", 0o600)
        unlinkSync(path)
      }
      if (writeSync(this.#fd, piece, 0, piece.length, this.#spilled) < piece.length) return false
    } catch {
      return false
    }
    this.#spilled += piece.length
    return true
  }

  bytes(): Uint8Array {
    const whole = Buffer.alloc(this.size)
    let [at, read] = [0, 0]
    for (const part of this.#parts) {
      if (typeof part !== "number") whole.set(part, at)
      else if (this.#fd !== undefined) read += readSync(this.#fd, whole, at, part, read)
      at += typeof part === "number" ? part : part.length
    }
    return whole
  }

  [Symbol.dispose](): void {
    if (this.#fd !== undefined) closeSync(this.#fd)
  }
}
