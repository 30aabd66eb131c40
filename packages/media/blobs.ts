/**
 * A medium's `data/` directory. Names are lowercase hex, and no file reaches 4 GiB, so it suits
 * FAT32 and exFAT.
 *
 * @module
 */
import { createHash } from "node:crypto"
import { existsSync } from "node:fs"
import { join } from "node:path"
import { messageOf } from "@peipkg/errors"
import { baseOf, parentOf } from "@peipkg/format"
import { type Directory, hostPieces } from "@peipkg/linux"
import type { Blob } from "./contents.ts"
import { MediumError } from "./errors.ts"

export const PART_BYTES = 2 ** 31

/** The files of a blob, relative to the medium. The part size is in the name, so an update may change it. */
export function* partsOf({ hash, size }: Blob, partBytes: number): Generator<string> {
  const path = `data/${hash.slice(0, 2)}/${hash}`
  if (size <= partBytes) return yield path
  for (let part = 0; part * partBytes < size; part++) yield `${path}.${partBytes}.${part + 1}`
}

/** A blob's bytes, in pieces that share a buffer. It ends by throwing if they were not the right ones. */
export function* readBlob(directory: string, blob: Blob, partBytes: number): Generator<Uint8Array> {
  const [hash, buffer, parts] = [createHash("sha256"), new Uint8Array(256 * 1024), [] as string[]]
  const damaged = (what: string): MediumError =>
    new MediumError("medium-damaged", `${what} (${blob.label})`, {
      details: { parts, label: blob.label },
    })
  for (const part of partsOf(blob, partBytes)) {
    parts.push(part)
    if (!existsSync(join(directory, part))) throw damaged(`the medium lacks ${part}`)
    try {
      for (const piece of hostPieces(join(directory, part), buffer)) {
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

export function isSound(directory: string, blob: Blob, partBytes: number): boolean {
  try {
    for (const _ of readBlob(directory, blob, partBytes));
    return true
  } catch {
    return false
  }
}

/** Writes a file under the medium, atomically and durably. */
export function writeUnder(
  medium: Directory,
  path: string,
  content: Uint8Array | Iterable<Uint8Array>,
  permissions?: number,
): void {
  using parent = parentOf(path) === "" ? undefined : medium.descend(parentOf(path), true)
  ;(parent ?? medium).writeFile(baseOf(path), content, permissions)
}

export function writeBlob(
  medium: Directory,
  blob: Blob,
  partBytes: number,
  pieces: Iterable<Uint8Array>,
): void {
  const source = pieces[Symbol.iterator]()
  let pending: Uint8Array = Uint8Array.of()
  function* part(): Generator<Uint8Array> {
    for (let room = partBytes; room > 0;) {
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
    for (const path of partsOf(blob, partBytes)) writeUnder(medium, path, part())
  } finally {
    source.return?.()
  }
}
