import { type Signer, toHex } from "@peipkg/crypto"
import { compareUtf8, quote } from "@peipkg/text"
import type { ByteSink, WritingEngine } from "./engine.ts"
import { signEnvelope } from "./envelope.ts"
import { FormatError } from "./errors.ts"
import { encodeFilesJson, type FileRecord } from "./files_json.ts"
import { encodeJson } from "./json.ts"
import { checkLayout, sideEffectFaults, sideEffectsFor } from "./layout.ts"
import { checkLimit, DEFAULT_LIMITS, type Limits } from "./limits.ts"
import { decodeManifest, type Manifest } from "./manifest.ts"
import { type PackageContents, PackageReader } from "./package_reader.ts"
import { checkPath, parentOf } from "./path.ts"
import { FILES_PATH, MANIFEST_PATH, SIGNATURE_PATH } from "./tables.ts"
import { BLOCK, encodeHeader, paddingAfter } from "./tar/header.ts"

/** Something to pack. A file's `read` is called twice, and may reuse its buffer. */
export type SourceEntry =
  | { readonly type: "dir"; readonly path: string }
  | { readonly type: "symlink"; readonly path: string; readonly target: string }
  | {
      readonly type: "file"
      readonly path: string
      readonly size: number
      read(): Iterable<Uint8Array>
    }

/** A manifest without what the payload decides. Left out, `side_effects` are inferred. */
export type Draft = Omit<Manifest, "size_installed" | "side_effects"> &
  Partial<Pick<Manifest, "side_effects">>

export interface WriteOptions {
  readonly signer?: Signer | undefined
  readonly limits?: Limits | undefined
  /** The zstd level; 3 unless given. */
  readonly level?: number | undefined
  /** Awaited after each piece of a file is read, for progress and cancellation. */
  readonly onRead?: (bytes: number) => void | Promise<void>
}

const storedName = ({ type, path }: SourceEntry): string => (type === "dir" ? `${path}/` : path)
const ZEROS = new Uint8Array(2 * BLOCK)

/** Adds every parent directory, and puts the entries in archive order. */
function arrange(source: readonly SourceEntry[]): SourceEntry[] {
  const entries = [...source]
  const known = new Set(source.map(({ path }) => checkPath(path)))
  for (const entry of source) {
    for (let path = parentOf(entry.path); path !== "" && !known.has(path); path = parentOf(path)) {
      known.add(path)
      entries.push({ type: "dir", path })
    }
  }
  return entries.sort((a, b) => compareUtf8(storedName(a), storedName(b)))
}

function completeManifest(draft: Draft, entries: readonly SourceEntry[], limits: Limits): Manifest {
  const size_installed = entries.reduce((sum, e) => sum + (e.type === "file" ? e.size : 0), 0)
  checkLimit(limits, "entries", entries.length, "the payload")
  checkLimit(limits, "decompressed_bytes", size_installed, "the payload")
  const side_effects = draft.side_effects ?? sideEffectsFor(entries)
  const manifest = decodeManifest({ ...draft, side_effects, size_installed }, limits)
  checkLayout(manifest.architecture, entries)
  const [fault] = sideEffectFaults(manifest.side_effects, entries)
  if (fault !== undefined) throw new FormatError("side-effect-mismatch", fault)
  return manifest
}

/**
 * Writes a package as a stream. The same draft, entries, key and level always give the same bytes.
 * Everything written also goes through the reader, so a package that this returns from is valid.
 */
export async function writePackage(
  engine: WritingEngine,
  draft: Draft,
  source: readonly SourceEntry[],
  output: ByteSink,
  { signer, limits = DEFAULT_LIMITS, level = 3, onRead }: WriteOptions = {},
): Promise<PackageContents> {
  const entries = arrange(source)
  const manifest = completeManifest(draft, entries, limits)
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

  const records: FileRecord[] = []
  for (const entry of entries) {
    if (entry.type !== "file") continue
    const hasher = engine.crypto.sha256()
    await copy(entry, (piece) => void hasher.update(piece))
    records.push({ path: entry.path, size: entry.size, hash: toHex(hasher.digest()) })
  }

  const reader = new PackageReader(engine, { limits })
  const frame = engine.encodeFrame((bytes) => {
    reader.push(bytes)
    output(bytes)
  }, level)
  const signed = engine.crypto.sha256()
  let emit: ByteSink = (bytes) => {
    signed.update(bytes)
    frame.push(bytes)
  }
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
    emit = (bytes) => frame.push(bytes)
    if (signer) document(SIGNATURE_PATH, await signEnvelope(engine.crypto, signer, signed.digest()))
    emit(ZEROS)
    frame.finish()
    return reader.finish()
  } finally {
    frame.close()
    reader.close()
  }
}
