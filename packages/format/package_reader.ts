import { type Archive, ArchiveReader, type ReadOptions } from "./archive_reader.ts"
import type { Engine } from "./engine.ts"
import { type Envelope, parseEnvelope } from "./envelope.ts"
import { FormatError } from "./errors.ts"
import { DEFAULT_LIMITS, type Limits } from "./limits.ts"
import { type Manifest, parseManifest } from "./manifest.ts"
import { overrideFaults } from "./overrides.ts"

/** A well-formed package. Whether to trust it is yet to be decided: see `envelope`. */
export interface PackageContents extends Pick<Archive, "entries" | "digest"> {
  readonly manifest: Manifest
  /** The manifest exactly as it was signed. */
  readonly manifestText: string
  readonly laterFields: readonly string[]
  /** Absent from an unsigned package. */
  readonly envelope: Envelope | undefined
}

/** Reads an archive's manifest and signature, and checks the manifest against the rest. */
export function contentsOf(archive: Archive, limits: Limits = DEFAULT_LIMITS): PackageContents {
  const { entries, digest, size, signature } = archive
  const { manifest, laterFields } = parseManifest(archive.manifest, limits)
  if (archive.mtime !== Math.floor(Date.parse(manifest.build.timestamp) / 1000))
    throw new FormatError("tar-mtime", "the time of the entries is not the build's timestamp")
  if (size !== manifest.size_installed) {
    const message = `size_installed is ${manifest.size_installed}, but the files add up to ${size}`
    throw new FormatError("size-installed-mismatch", message)
  }
  const [fault] = overrideFaults(manifest, entries)
  if (fault !== undefined) throw fault
  const manifestText = new TextDecoder().decode(archive.manifest)
  const envelope = signature && parseEnvelope(signature)
  return { manifest, manifestText, laterFields, entries, envelope, digest }
}

/** Reads a whole package from its pieces, applying every rule of PSD-009 §3.1 to §3.3 and §3.5. */
export function readPackage(
  engine: Engine,
  pieces: Iterable<Uint8Array>,
  options?: ReadOptions,
): PackageContents {
  const reader = new ArchiveReader(engine, options)
  try {
    for (const piece of pieces) reader.push(piece)
    return contentsOf(reader.finish(), options?.limits)
  } finally {
    reader.close()
  }
}
