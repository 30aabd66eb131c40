import { createHash } from "node:crypto"
import type { Measured } from "@peipkg/format"
import { type Archive, ArchiveReader, type ReadOptions } from "@peipkg/format/archive"
import { type PackageFile, piecesOf } from "./package_file.ts"
import type { Work, Ports } from "./work.ts"

export interface Reading {
  readonly file: PackageFile
  readonly options: ReadOptions
}

/** The first pass: the file's hash and structure, and the digest that its signature must sign. */
export function* read(
  { sys, engine }: Ports,
  { file, options }: Reading,
): Work<Measured & { archive: Archive }> {
  const [hash, reader] = [createHash("sha256"), new ArchiveReader(engine, options)]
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

/** Like {@link read}, but a file without the expected hash is only measured, up to `maxBytes`. */
export function* readIfExpected(
  ports: Ports,
  { expected, maxBytes, ...reading }: Reading & { expected: string; maxBytes: number },
): Work<Measured & { archive?: Archive }> {
  if (reading.file.hashed) return yield* read(ports, reading)
  const hasher = createHash("sha256")
  let size = 0
  for (const piece of piecesOf(ports.sys, reading.file)) {
    hasher.update(piece)
    if ((size += piece.length) > maxBytes) break
    yield 0
  }
  const hash = hasher.digest("hex")
  return hash === expected ? yield* read(ports, reading) : { hash, size }
}
