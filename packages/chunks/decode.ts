import { createDecipheriv, createHash, type Decipheriv } from "node:crypto"
import { archiveMismatch } from "./errors.ts"
import {
  ARCHIVE_HEADER_BYTES,
  BLOCK_BYTES,
  CHUNK_HEADER_BYTES,
  CIPHER,
  deriveKey,
  LENGTH_BYTES,
} from "./scheme.ts"

/** Takes a header of known size off the front of a stream, however that is cut into pieces. */
class Header {
  readonly bytes: Buffer
  #filled = 0

  constructor(size: number) {
    this.bytes = Buffer.alloc(size)
  }

  get complete(): boolean {
    return this.#filled === this.bytes.length
  }

  /** What follows the header's own length, if that length is right. */
  get value(): Buffer | undefined {
    const value = this.bytes.subarray(LENGTH_BYTES)
    return this.complete && this.bytes.readUInt16LE() === value.length ? value : undefined
  }

  /** Returns the part of `piece` that lies past the header. */
  take(piece: Uint8Array): Uint8Array {
    const part = piece.subarray(0, this.bytes.length - this.#filled)
    this.bytes.set(part, this.#filled)
    this.#filled += part.length
    return piece.subarray(part.length)
  }
}

/**
 * Reassembles a package from its chunks, given in order and in pieces of any size. What reaches
 * `emit` is unchecked until {@link end} has returned.
 */
export class Decoder {
  readonly #emit: (bytes: Uint8Array) => void
  readonly #leading = new Header(ARCHIVE_HEADER_BYTES)
  readonly #contentHash = createHash("sha256")
  #password: string
  #number = 1
  #iv = new Header(CHUNK_HEADER_BYTES)
  #plainHash = createHash("sha256")
  #decipher: Decipheriv | undefined

  constructor(name: string, emit: (bytes: Uint8Array) => void) {
    this.#password = name
    this.#emit = emit
  }

  write(piece: Uint8Array): void {
    const body = this.#iv.take(piece)
    if (!this.#iv.complete) return
    const iv = this.#iv.value
    if (!iv) throw archiveMismatch(`chunk ${this.#number} has no ${BLOCK_BYTES}-byte IV`)
    this.#decipher ??= createDecipheriv(CIPHER, deriveKey(this.#password, iv), iv)
    this.#plain(this.#decipher.update(body))
  }

  endChunk(): void {
    let last: Uint8Array | undefined
    try {
      last = this.#decipher?.final()
    } catch {
      // The padding is wrong, so the key or the chunk is.
    }
    if (last === undefined) throw archiveMismatch(`chunk ${this.#number} does not decrypt`)
    this.#plain(last)
    this.#password = this.#plainHash.digest("hex")
    this.#number++
    this.#iv = new Header(CHUNK_HEADER_BYTES)
    this.#plainHash = createHash("sha256")
    this.#decipher = undefined
  }

  end(): void {
    if (this.#leadingHash() !== this.#contentHash.digest("hex")) {
      throw archiveMismatch("the chunks do not add up to their leading hash")
    }
  }

  #leadingHash(): string {
    const hash = this.#leading.value?.toString("latin1").toLowerCase()
    if (hash === undefined) throw archiveMismatch("the chunks do not decrypt to a leading hash")
    return hash
  }

  #plain(bytes: Uint8Array): void {
    this.#plainHash.update(bytes)
    const content = this.#leading.take(bytes)
    if (content.length === 0) return
    // A wrong name shows here already, before anything is written.
    this.#leadingHash()
    this.#contentHash.update(content)
    this.#emit(content)
  }
}
