import { Collector } from "../collector.ts"
import { FormatError } from "../errors.ts"
import { PATH_LIMITS } from "../tables.ts"
import {
  BLOCK,
  checkBlock,
  decodeHeader,
  decodeName,
  isZero,
  paddingAfter,
  type TarHeader,
} from "./header.ts"
import { decodePax, type Pax } from "./pax.ts"

/** Bytes given to a visitor are valid only during the call. */
export interface TarVisitor {
  /** An entry begins; its content starts `offset` bytes into the archive. */
  begin(header: TarHeader, offset: number): void
  content(bytes: Uint8Array): void
  end(): void
  /** Every byte of every entry, in order. An entry's header block follows its `begin`. */
  raw(bytes: Uint8Array): void
}

/** A long path and a long target, each with its key and length. */
const MAX_PAX_BYTES = 2 * PATH_LIMITS.bytes + 64

/** Walks a package's strict tar as its bytes arrive, in pieces of any size. */
export class TarReader {
  readonly #visitor: TarVisitor
  readonly #block = new Collector(BLOCK)
  #offset = 0
  #records: Collector | undefined
  #pax: Pax | undefined
  #content = 0
  #padding = 0
  /** Where the closing zero blocks began. */
  #end: number | undefined

  constructor(visitor: TarVisitor) {
    this.#visitor = visitor
  }

  push(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length;) {
      const used = this.#step(at === 0 ? bytes : bytes.subarray(at))
      at += used
      this.#offset += used
    }
  }

  finish(): void {
    const closed = this.#end !== undefined && this.#offset - this.#end >= 2 * BLOCK
    if (closed && this.#offset % BLOCK === 0) return
    throw new FormatError("tar-truncated", "the archive ends before its two closing blocks")
  }

  #step(bytes: Uint8Array): number {
    if (this.#content > 0) return this.#readContent(bytes.subarray(0, this.#content))
    if (this.#records !== undefined) return this.#readRecords(this.#records, bytes)
    if (this.#padding > 0) return this.#readPadding(bytes.subarray(0, this.#padding))
    if (this.#end === undefined) return this.#readHeader(bytes)
    if (isZero(bytes)) return bytes.length
    throw new FormatError("tar-trailing-data", "data follows the end of the archive")
  }

  #readContent(bytes: Uint8Array): number {
    this.#visitor.raw(bytes)
    this.#visitor.content(bytes)
    this.#content -= bytes.length
    if (this.#content === 0) this.#visitor.end()
    return bytes.length
  }

  #readRecords(records: Collector, bytes: Uint8Array): number {
    const used = records.take(bytes)
    if (!records.full) return used
    this.#visitor.raw(records.bytes)
    this.#pax = decodePax(decodeName(records.bytes))
    this.#records = undefined
    return used
  }

  #readPadding(bytes: Uint8Array): number {
    if (!isZero(bytes)) throw new FormatError("tar-padding", "an entry's padding is not NUL")
    this.#visitor.raw(bytes)
    this.#padding -= bytes.length
    return bytes.length
  }

  #readHeader(bytes: Uint8Array): number {
    const used = this.#block.take(bytes)
    if (!this.#block.full) return used
    this.#block.reset()
    const block = this.#block.bytes
    const closing = isZero(block)
    const recordBytes = closing ? undefined : checkBlock(block)
    if (this.#pax !== undefined && (closing || recordBytes !== undefined)) {
      throw new FormatError("tar-pax", "a PAX header belongs to no entry")
    }
    if (closing) {
      this.#end = this.#offset + used - BLOCK
    } else if (recordBytes !== undefined) {
      if (recordBytes > MAX_PAX_BYTES) throw new FormatError("tar-pax", "a PAX header is too long")
      this.#visitor.raw(block)
      this.#records = new Collector(recordBytes)
      this.#padding = paddingAfter(recordBytes)
    } else {
      const header = decodeHeader(block, this.#pax ?? {})
      this.#pax = undefined
      this.#visitor.begin(header, this.#offset + used)
      this.#visitor.raw(block)
      this.#content = header.size
      this.#padding = paddingAfter(header.size)
      if (header.size === 0) this.#visitor.end()
    }
    return used
  }
}
