import { FileHash } from "@peipkg/format/archive"
import { piecesOf } from "./package_file.ts"
import type { Ports, Work } from "./work.ts"

/** A file of the host, with the size that it was seen to have. */
export interface HostFile {
  readonly path: string
  readonly size: number
}

/** Gives each file's SHA-256, or `undefined` for one that no longer has its size. */
export function* hash(
  { sys, engine }: Ports,
  files: readonly HostFile[],
): Work<(string | undefined)[]> {
  const hashes = []
  for (const { path, size } of files) {
    const fileHash = new FileHash(engine.crypto, size)
    let left = size
    for (const piece of piecesOf(sys, { path })) {
      if ((left -= piece.length) < 0) break
      fileHash.update(piece)
      yield piece.length
    }
    hashes.push(left === 0 ? fileHash.hex() : undefined)
  }
  return hashes
}
