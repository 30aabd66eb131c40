import { createHash } from "node:crypto"
import type { Measured } from "@peipkg/format"
import { type Archive, ArchiveReader, type ReadOptions } from "@peipkg/format/archive"
import { nodeEngine } from "@peipkg/format/node"
import type { Syscalls } from "@peipkg/linux"
import { type PackageFile, piecesOf } from "./package_file.ts"
import type { Work } from "./work.ts"

/** Hashes a file without parsing any of it, giving up once it passes `maxBytes`. */
export function* measure(
  sys: Syscalls,
  { file, maxBytes }: { file: PackageFile; maxBytes: number },
): Work<Measured> {
  const hash = createHash("sha256")
  let size = 0
  for (const piece of piecesOf(sys, file)) {
    hash.update(piece)
    if ((size += piece.length) > maxBytes) break
    yield piece.length
  }
  return { hash: hash.digest("hex"), size }
}

/** The first pass: the file's hash and structure, and the digest that its signature must sign. */
export function* read(
  sys: Syscalls,
  { file, options }: { file: PackageFile; options: ReadOptions },
): Work<Measured & { archive: Archive }> {
  const [hash, reader] = [createHash("sha256"), new ArchiveReader(nodeEngine, options)]
  let size = 0
  try {
    for (const piece of piecesOf(sys, file)) {
      hash.update(piece)
      reader.push(piece)
      size += piece.length
      yield piece.length
    }
    return { hash: hash.digest("hex"), size, archive: reader.finish() }
  } finally {
    reader.close()
  }
}
