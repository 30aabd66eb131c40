import { errnoError } from "@peipkg/linux"

/** An argument of a system call: a number, or bytes passed by address. */
export type Word = number | Uint8Array | undefined

/** An argument that must be an integer. */
export function integer(word: Word): number {
  if (word instanceof Uint8Array) throw errnoError("EINVAL", "system call")
  return word ?? 0
}

/** The `length` bytes that an argument points to. Writing to them writes to the caller's. */
export function pointed(word: Word, length: number): Buffer {
  if (length === 0) return Buffer.alloc(0)
  if (!(word instanceof Uint8Array) || length < 0 || length > word.length) {
    throw errnoError("EFAULT", "system call")
  }
  return Buffer.from(word.buffer, word.byteOffset, length)
}

/** The NUL-terminated string that an argument points to. */
export function cString(word: Word): string {
  const end = word instanceof Uint8Array ? word.indexOf(0) : -1
  return pointed(word, end).toString()
}

/** Invented addresses for the pointers inside structures. No real memory is ever dereferenced. */
export class Memory {
  readonly #lent = new Map<bigint, Uint8Array>()
  #next = 0x7f00_0000_0000n

  lend<A>(bytes: Uint8Array, use: (address: bigint) => A): A {
    const address = (this.#next += 0x10_0000n)
    this.#lent.set(address, bytes)
    try {
      return use(address)
    } finally {
      this.#lent.delete(address)
    }
  }

  at(address: bigint, length: number): Buffer {
    return pointed(this.#lent.get(address), length)
  }
}
