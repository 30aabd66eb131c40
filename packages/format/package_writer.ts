import type { Signer } from "@peipkg/crypto"
import { quote } from "@peipkg/text"
import { ArchiveReader } from "./archive_reader.ts"
import { Batch } from "./batch.ts"
import type { ByteSink, WritingEngine } from "./engine.ts"
import { signEnvelope } from "./envelope.ts"
import { FormatError } from "./errors.ts"
import { FileHash } from "./file_hash.ts"
import { encodeFilesJson, type FileRecord } from "./files_json.ts"
import { encodeJson } from "./json.ts"
import { throwFaults } from "./faults.ts"
import { checkLimit, DEFAULT_LIMITS, type Limits } from "./limits.ts"
import { decodeManifest, type Manifest } from "./manifest.ts"
import { contentsOf, type PackageContents } from "./package_reader.ts"
import { sideEffectsFor } from "./side_effects.ts"
import { type Arranged, type PackManifest, type SourceEntry, storedName } from "./source.ts"
import { FILES_PATH, MANIFEST_PATH, SIGNATURE_PATH } from "./tables.ts"
import { BLOCK, encodeHeader, paddingAfter } from "./tar/header.ts"

export interface WriteOptions {
  readonly signer?: Signer | undefined
  readonly limits?: Limits | undefined
  /** The zstd level; 3 unless given. */
  readonly level?: number | undefined
  /** Awaited after each piece of a file is read, for progress and cancellation. */
  readonly onRead?: (bytes: number) => void | Promise<void>
}

/** Below this, threads gain nothing. The choice changes the bytes, so only the payload decides it. */
const PARALLEL_BYTES = 16 * 2 ** 20
const ZEROS = new Uint8Array(2 * BLOCK)

function completeManifest(
  given: PackManifest,
  entries: readonly SourceEntry[],
  limits: Limits,
): Manifest {
  const size_installed = entries.reduce((sum, e) => sum + (e.type === "file" ? e.size : 0), 0)
  checkLimit(limits, "entries", entries.length, "the payload")
  checkLimit(limits, "decompressed_bytes", size_installed, "the payload")
  const side_effects = given.side_effects ?? sideEffectsFor(entries)
  return decodeManifest({ ...given, side_effects, size_installed }, limits)
}

/**
 * Writes a package as a stream. The same manifest, entries, key and level always give the same bytes.
 * Everything written also goes through the reader, so a package that this returns from is valid.
 */
export async function writePackage(
  engine: WritingEngine,
  given: PackManifest,
  { entries, faults }: Arranged,
  output: ByteSink,
  { signer, limits = DEFAULT_LIMITS, level = 3, onRead }: WriteOptions = {},
): Promise<PackageContents> {
  throwFaults(faults)
  const manifest = completeManifest(given, entries, limits)
  const mtime = Math.floor(Date.parse(manifest.build.timestamp) / 1000)

  async function copy(file: SourceEntry & { type: "file" }, sink: ByteSink): Promise<void> {
    let size = 0
    for (const piece of file.read()) {
      if ((size += piece.length) > file.size) break
      sink(piece)
      await onRead?.(piece.length)
    }
    if (size === file.size) return
    throw new FormatError(
      "files-mismatch",
      `${quote(file.path)} changed while it was being packed`,
      {
        hint: "Pack again once nothing is writing to it.",
      },
    )
  }

  async function hashOf(file: SourceEntry & { type: "file" }): Promise<string> {
    const hash = new FileHash(engine.crypto, file.size)
    await copy(file, (piece) => hash.update(piece))
    return hash.hex()
  }

  const records: FileRecord[] = []
  for (const entry of entries) {
    if (entry.type !== "file") continue
    records.push({ path: entry.path, size: entry.size, hash: entry.hash ?? (await hashOf(entry)) })
  }

  const signed = engine.crypto.sha256()
  let digest: Uint8Array | undefined
  const seal = (): Uint8Array => (digest ??= signed.digest())
  const reader = new ArchiveReader(engine, { limits, digestWritten: seal })
  const frame = engine.encodeFrame(
    (bytes) => {
      reader.push(bytes)
      output(bytes)
    },
    level,
    manifest.size_installed >= PARALLEL_BYTES,
  )
  const batch = new Batch((bytes) => {
    if (digest === undefined) signed.update(bytes)
    frame.push(bytes)
  })
  const emit: ByteSink = (bytes) => batch.push(bytes)
  function header(entry: SourceEntry): void {
    const size = entry.type === "file" ? entry.size : 0
    const target = entry.type === "symlink" ? entry.target : ""
    for (const part of encodeHeader({
      name: storedName(entry),
      type: entry.type,
      size,
      mtime,
      target,
    })) {
      emit(part)
    }
  }
  function document(path: string, bytes: Uint8Array): void {
    header({ type: "file", path, size: bytes.length, read: () => [bytes] })
    emit(bytes)
    emit(ZEROS.subarray(0, paddingAfter(bytes.length)))
  }

  try {
    document(MANIFEST_PATH, encodeJson(manifest))
    document(FILES_PATH, encodeFilesJson(records))
    for (const entry of entries) {
      header(entry)
      if (entry.type !== "file") continue
      await copy(entry, emit)
      emit(ZEROS.subarray(0, paddingAfter(entry.size)))
    }
    batch.flush()
    const sealed = seal()
    if (signer) document(SIGNATURE_PATH, await signEnvelope(engine.crypto, signer, sealed))
    emit(ZEROS)
    batch.flush()
    frame.finish()
    return contentsOf(reader.finish(), limits)
  } finally {
    frame.close()
    reader.close()
  }
}
