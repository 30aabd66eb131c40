import { toHex } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import type { Measured } from "@peipkg/format"
import type { Directory } from "@peipkg/linux"

/** A file that grows as a download arrives, and that a later run can resume. It is hashed on the way. */
export class SpoolFile {
  readonly #directory: Directory
  readonly #name: string
  #writer: number | undefined
  #reader: number | undefined
  #hasher = nodeCrypto.sha256()
  /** How many leading bytes the hasher has had. */
  #hashed = 0

  constructor(directory: Directory, name: string) {
    this.#directory = directory
    this.#name = name
  }

  size(): number {
    return this.#directory.stat(this.#name)?.size ?? 0
  }

  append(bytes: Uint8Array): void {
    if (this.#writer === undefined) this.#catchUp()
    const fd = (this.#writer ??= this.#directory.open(this.#name, "append"))
    this.#directory.at(this.#name, () => this.#directory.sys.write(fd, bytes))
    this.#hasher.update(bytes)
    this.#hashed += bytes.length
  }

  /** Its hash and size. Only what this object did not write itself has to be read. */
  measure(): Measured {
    // It is whole now. Left in memory, it would hold up the install's first flush.
    if (this.#writer !== undefined) this.#directory.sys.startWriteback(this.#writer)
    this.#catchUp()
    const measured = { hash: toHex(this.#hasher.digest()), size: this.#hashed }
    this.#startHash()
    return measured
  }

  #startHash(): void {
    this.close()
    this.#hasher = nodeCrypto.sha256()
    this.#hashed = 0
  }

  #catchUp(): void {
    if (this.size() === this.#hashed) return
    const buffer = new Uint8Array(256 * 1024)
    for (let count; (count = this.read(buffer, this.#hashed)) > 0; this.#hashed += count)
      this.#hasher.update(buffer.subarray(0, count))
  }

  read(into: Uint8Array, position: number): number {
    if (this.#reader === undefined && this.size() === 0) return 0
    this.#reader ??= this.#directory.open(this.#name, "read")
    return this.#directory.sys.read(this.#reader, into, position)
  }

  reset(): void {
    this.#startHash()
    this.#directory.remove(this.#name)
  }

  close(): void {
    for (const fd of [this.#writer, this.#reader])
      if (fd !== undefined) this.#directory.sys.close(fd)
    this.#writer = this.#reader = undefined
  }
}
