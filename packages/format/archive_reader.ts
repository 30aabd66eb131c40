import type { Hasher } from "@peipkg/crypto"
import { compareUtf8, quote } from "@peipkg/text"
import { Batch } from "./batch.ts"
import { Collector } from "./collector.ts"
import type { Engine } from "./engine.ts"
import { FormatError, SignatureError } from "./errors.ts"
import { FileHash } from "./file_hash.ts"
import { parseFilesJson } from "./files_json.ts"
import { checkLimit, DEFAULT_LIMITS, type Limits } from "./limits.ts"
import { maxCompressedSize } from "./package_hash.ts"
import { checkPath } from "./path.ts"
import { Payload, type PayloadEntry } from "./payload.ts"
import { FILES_PATH, MANIFEST_PATH, OVERHEAD_ALLOWANCE, SIGNATURE_PATH } from "./tables.ts"
import type { TarHeader } from "./tar/header.ts"
import { TarReader } from "./tar/reader.ts"
import { ZstdDecoder } from "./zstd/decoder.ts"

/** A well-formed archive, whose manifest and signature are yet to be read. */
export interface Archive {
  readonly manifest: Uint8Array
  readonly signature: Uint8Array | undefined
  readonly entries: readonly PayloadEntry[]
  /** The time that every entry bears, in seconds. */
  readonly mtime: number
  /** The sum of the files' sizes. */
  readonly size: number
  /** What the signature must sign: the SHA-256 of the archive before it. */
  readonly digest: Uint8Array
}

export interface ReadOptions {
  readonly limits?: Limits | undefined
  /** The sizes that a trusted index gives, which bound the work done (PSD-009 §3.5.4). */
  readonly sizes?: { readonly size_compressed: number; readonly size_installed: number } | undefined
  /** Leaves each file's hash to a later {@link FileExtractor}. */
  readonly deferFileHashes?: boolean
  /** For a writer, which has just hashed what is signed, and so spares the reader that. */
  readonly digestWritten?: () => Uint8Array
}

/** Takes an entry's content, then hears that it is complete. */
interface Consumer {
  content(bytes: Uint8Array): unknown
  end(): void
}
const IGNORE: Consumer = { content() {}, end() {} }

/**
 * Reads a package's zstd, tar and files.json as a stream, keeping no file's content. `push` the
 * file in pieces of any size, then `finish`; always `close`.
 */
export class ArchiveReader {
  readonly #engine: Engine
  readonly #options: ReadOptions
  readonly #limits: Limits
  readonly #zstd: ZstdDecoder
  readonly #tar: TarReader
  readonly #signed: Hasher
  readonly #unhashed = new Batch((bytes) => void this.#signed.update(bytes))
  #compressed = 0
  #decompressed = 0
  #consumer = IGNORE
  #manifest: Uint8Array | undefined
  #mtime = 0
  #size = 0
  #payload: Payload | undefined
  #extras = { count: 0, last: "" }
  #signatureReached = false
  #signature: Uint8Array | undefined

  constructor(engine: Engine, options: ReadOptions = {}) {
    this.#engine = engine
    this.#options = options
    this.#limits = options.limits ?? DEFAULT_LIMITS
    this.#signed = engine.crypto.sha256()
    this.#zstd = new ZstdDecoder(engine, this.#limits, (bytes) => this.#inflated(bytes))
    this.#tar = new TarReader({
      begin: (header, offset) => void (this.#consumer = this.#begin(header, offset)),
      content: (bytes) => void this.#consumer.content(bytes),
      end: () => this.#consumer.end(),
      raw: (bytes) => {
        if (!this.#signatureReached && !options.digestWritten) this.#unhashed.push(bytes)
      },
    })
  }

  push(bytes: Uint8Array): void {
    const size = this.#options.sizes?.size_compressed ?? Infinity
    if ((this.#compressed += bytes.length) > maxCompressedSize(size)) {
      const message = `the file is larger than the ${size} bytes that the index gives`
      throw new FormatError("compressed-size-exceeded", message)
    }
    this.#zstd.push(bytes)
  }

  finish(): Archive {
    this.#zstd.finish()
    this.#tar.finish()
    this.#unhashed.flush()
    if (this.#manifest === undefined || this.#payload === undefined) {
      throw new FormatError("entry-order", "the archive lacks its manifest or files.json")
    }
    return {
      manifest: this.#manifest,
      signature: this.#signature,
      entries: this.#payload.finish(),
      mtime: this.#mtime,
      size: this.#size,
      digest: this.#options.digestWritten?.() ?? this.#signed.digest(),
    }
  }

  close(): void {
    this.#zstd.close()
  }

  #inflated(bytes: Uint8Array): void {
    this.#checkBounds((this.#decompressed += bytes.length))
    this.#tar.push(bytes)
  }

  #checkBounds(decompressed: number): void {
    checkLimit(this.#limits, "decompressed_bytes", decompressed, "the uncompressed package")
    const installed = this.#options.sizes?.size_installed ?? this.#size
    if (decompressed <= installed + OVERHEAD_ALLOWANCE) return
    const message = `the package expands far beyond its declared ${installed} bytes`
    throw new FormatError("decompressed-size-exceeded", message)
  }

  #begin(header: TarHeader, offset: number): Consumer {
    const { name } = header
    if (this.#signatureReached || (name === SIGNATURE_PATH && this.#payload === undefined)) {
      throw new SignatureError("signature-not-last", "the signature is not the last entry")
    }
    if (this.#manifest === undefined) {
      this.#mtime = header.mtime
      return this.#document(header, MANIFEST_PATH, "manifest_bytes", (bytes) => {
        this.#manifest = bytes
      })
    }
    if (header.mtime !== this.#mtime)
      throw new FormatError("tar-mtime", `the time of ${quote(name)} is not the manifest's`)
    if (this.#payload === undefined) {
      return this.#document(header, FILES_PATH, "files_json_bytes", (bytes) => this.#files(bytes))
    }
    if (name === SIGNATURE_PATH) {
      this.#signatureReached = true
      return this.#document(header, SIGNATURE_PATH, "envelope_bytes", (bytes) => {
        this.#signature = bytes
      })
    }
    if (name.startsWith(".peipkg/")) return this.#extra(header, offset, this.#payload)
    const entry = this.#payload.add(header, offset)
    if (entry.type !== "file" || this.#options.deferFileHashes) return IGNORE
    const hash = new FileHash(this.#engine.crypto, entry.size)
    return { content: (bytes) => hash.update(bytes), end: () => hash.check(entry) }
  }

  #document(
    { name, type, size }: TarHeader,
    expected: string,
    limit: keyof Limits,
    parse: (bytes: Uint8Array) => void,
  ): Consumer {
    if (name !== expected || type !== "file") {
      throw new FormatError("entry-order", `expected the file ${expected}, found ${quote(name)}`)
    }
    checkLimit(this.#limits, limit, size, name)
    const collector = new Collector(size)
    return { content: (bytes) => collector.take(bytes), end: () => parse(collector.bytes) }
  }

  #files(bytes: Uint8Array): void {
    const records = parseFilesJson(bytes, this.#limits)
    this.#size = records.reduce((total, { size }) => total + size, 0)
    this.#checkBounds(this.#size)
    this.#payload = new Payload(records, this.#limits)
  }

  /** Metadata of a later revision: it must be in its place, and is otherwise ignored. */
  #extra({ name, size }: TarHeader, offset: number, payload: Payload): Consumer {
    checkPath(name.replace(/\/$/, ""))
    if (name === MANIFEST_PATH || name === FILES_PATH || name === this.#extras.last) {
      throw new FormatError("entry-repeated", `${quote(name)} appears twice`)
    }
    if (payload.started || compareUtf8(this.#extras.last, name) > 0) {
      throw new FormatError("entry-order", `${quote(name)} is out of order`)
    }
    this.#extras = { count: this.#extras.count + 1, last: name }
    checkLimit(this.#limits, "entries", this.#extras.count, "the number of metadata entries")
    this.#checkBounds(offset + size)
    return IGNORE
  }
}
