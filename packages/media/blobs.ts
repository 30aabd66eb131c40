/**
 * A medium's `data/` directory. Names are lowercase hex, and no file reaches 4 GiB, so it suits
 * FAT32 and exFAT.
 *
 * @module
 */
import { createHash } from "node:crypto"
import { progress } from "@peipkg/audit"
import { messageOf } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import * as Effect from "effect/Effect"
import type { Blob } from "./contents.ts"
import { MediumError } from "./errors.ts"
import type { Medium } from "./medium.ts"

export const PART_BYTES = 2 ** 31

/** The files of a blob, relative to the medium. The part size is in the name, so an update may change it. */
export function* partsOf({ hash, size }: Blob, partBytes: number): Generator<string> {
  const path = `data/${hash.slice(0, 2)}/${hash}`
  if (size <= partBytes) return yield path
  for (let part = 0; part * partBytes < size; part++) yield `${path}.${partBytes}.${part + 1}`
}

export const sizeOf = (blobs: readonly Blob[]): number =>
  blobs.reduce((sum, { size }) => sum + size, 0)

/** A blob's bytes, in pieces that share a buffer. It ends by throwing if they were not the right ones. */
export function* readBlob({ files, contents }: Medium, blob: Blob): Generator<Uint8Array> {
  const [hash, parts] = [createHash("sha256"), [] as string[]]
  const damaged = (what: string): MediumError =>
    new MediumError("medium-damaged", `${what} (${blob.label})`, {
      details: { parts, label: blob.label },
    })
  for (const part of partsOf(blob, contents.part_bytes)) {
    parts.push(part)
    if (!files.has(part)) throw damaged(`the medium lacks ${part}`)
    try {
      for (const piece of files.pieces(part)) {
        hash.update(piece)
        yield piece
      }
    } catch (error) {
      throw damaged(`the medium's ${part} cannot be read: ${messageOf(error)}`)
    }
  }
  if (hash.digest("hex") !== blob.hash)
    throw damaged(`the medium's ${parts.join(" or ")} is damaged`)
}

export function isSound(medium: Medium, blob: Blob): boolean {
  try {
    for (const _ of readBlob(medium, blob));
    return true
  } catch {
    return false
  }
}

/** Reads the blobs through, and names the first that is missing or damaged. */
export const checkBlobs = Effect.fn("checkBlobs")(function* (
  medium: Medium,
  blobs: readonly Blob[],
) {
  const advance = yield* progress("check", sizeOf(blobs))
  for (const blob of blobs) {
    yield* attempt(() => readBlob(medium, blob).forEach(({ length }) => advance(length)))
    yield* Effect.sleep(0)
  }
})

export function writeBlob(
  { files, contents: { part_bytes } }: Medium,
  blob: Blob,
  pieces: Iterable<Uint8Array>,
): void {
  const source = pieces[Symbol.iterator]()
  let pending: Uint8Array = Uint8Array.of()
  function* part(): Generator<Uint8Array> {
    for (let room = part_bytes; room > 0;) {
      if (pending.length === 0) {
        const next = source.next()
        if (next.done) return
        pending = next.value
      }
      const piece = pending.subarray(0, room)
      pending = pending.subarray(piece.length)
      room -= piece.length
      yield piece
    }
  }
  try {
    for (const path of partsOf(blob, part_bytes)) files.write(path, part())
  } finally {
    source.return?.()
  }
}
