import { Collector } from "./collector.ts"
import type { ByteSink, Engine } from "./engine.ts"
import { FormatError } from "./errors.ts"
import { FileHash } from "./file_hash.ts"
import type { Limits } from "./limits.ts"
import type { FileEntry } from "./payload.ts"
import { ZstdDecoder } from "./zstd/decoder.ts"

const PIECE_BYTES = 32 * 1024
/** A file is handed on in chunks of this size, since a kernel caches aligned writes in larger pages. */
const CHUNK_BYTES = 256 * 1024

const spareChunks: Collector[] = []

/** Where one file's content goes. `end` is called only once its hash has been checked. */
interface FileSink {
  readonly write: ByteSink
  end(): void
}

/**
 * The second pass over a package that a `PackageReader` accepted. It parses nothing again: it cuts
 * files out at the offsets found then, and checks each against the hash found then. So a package
 * file that changed between the passes can fail, but cannot change what is installed.
 */
export class FileExtractor {
  readonly #zstd: ZstdDecoder
  readonly #engine: Engine
  readonly #files: readonly FileEntry[]
  readonly #open: (file: FileEntry) => FileSink | undefined
  readonly #chunk = spareChunks.pop() ?? new Collector(CHUNK_BYTES)
  #closed = false
  #next = 0
  #position = 0
  #current: { hash: FileHash; sink: FileSink | undefined } | undefined

  /** A file for which `open` gives no sink is checked all the same. */
  constructor(
    engine: Engine,
    limits: Limits,
    files: readonly FileEntry[],
    open: (file: FileEntry) => FileSink | undefined,
  ) {
    this.#engine = engine
    this.#files = files
    this.#open = open
    this.#zstd = new ZstdDecoder(engine, limits, (bytes) => this.#cut(bytes))
  }

  push(bytes: Uint8Array): void {
    // In small pieces, since a few bytes past the last file could expand without bound.
    for (let at = 0; at < bytes.length && !this.done; at += PIECE_BYTES)
      this.#zstd.push(bytes.subarray(at, at + PIECE_BYTES))
  }

  /** Whether every file has been seen, so that the rest of the package need not be pushed. */
  get done(): boolean {
    return this.#next === this.#files.length
  }

  finish(): void {
    if (this.done) return
    throw new FormatError("tar-truncated", "the package file has shrunk since it was verified")
  }

  close(): void {
    this.#zstd.close()
    if (this.#closed) return
    this.#closed = true
    this.#chunk.reset()
    spareChunks.push(this.#chunk)
  }

  #cut(bytes: Uint8Array): void {
    const start = this.#position
    const end = (this.#position += bytes.length)
    for (let file; (file = this.#files[this.#next]) !== undefined; this.#next++) {
      if (file.offset > end) return
      this.#current ??= {
        hash: new FileHash(this.#engine.crypto, file.size),
        sink: this.#open(file),
      }
      const { hash, sink } = this.#current
      const isLast = file.offset + file.size <= end
      const piece = bytes.subarray(
        Math.max(0, file.offset - start),
        file.offset + file.size - start,
      )
      this.#inChunks(piece, isLast, (chunk) => {
        hash.update(chunk)
        sink?.write(chunk)
      })
      if (!isLast) return
      hash.check(file)
      this.#current = undefined
      sink?.end()
    }
  }

  #inChunks(piece: Uint8Array, isLast: boolean, use: ByteSink): void {
    const chunk = this.#chunk
    if (isLast && chunk.empty) return use(piece)
    for (let rest = piece; rest.length > 0;) {
      rest = rest.subarray(chunk.take(rest))
      if (!chunk.full && !isLast) return
      use(chunk.bytes.subarray(0, chunk.filled))
      chunk.reset()
    }
  }
}
