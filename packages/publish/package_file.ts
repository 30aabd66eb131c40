import { createHash } from "node:crypto"
import { realpathSync } from "node:fs"
import { basename, dirname } from "node:path"
import {
  checkLayout,
  checkPackageHash,
  type Measured,
  overridesOf,
  type PackageContents,
  readPackage,
} from "@peipkg/format"
import { nodeEngine } from "@peipkg/format/node"
import { checkOverrides } from "@peipkg/kacs"
import { Directory, type Syscalls } from "@peipkg/linux"

export interface PackageFile extends Measured {
  readonly file: string
  readonly contents: PackageContents
}

function* piecesOf(sys: Syscalls, file: string): Generator<Uint8Array> {
  const real = realpathSync(file)
  using directory = Directory.open(sys, dirname(real))
  yield* directory.pieces(basename(real), Buffer.allocUnsafeSlow(256 * 1024))
}

/** Pieces that are measured as they are taken. */
function measuring(source: Iterable<Uint8Array>): {
  pieces: Iterable<Uint8Array>
  result(): Measured
} {
  const hash = createHash("sha256")
  let size = 0
  function* pieces(): Generator<Uint8Array> {
    for (const piece of source) {
      hash.update(piece)
      size += piece.length
      yield piece
    }
  }
  return { pieces: pieces(), result: () => ({ hash: hash.digest("hex"), size }) }
}

/** A file's pieces, for a copy. After the last one it throws, unless they were the expected ones. */
export function* checkedPieces(
  sys: Syscalls,
  file: string,
  expected: Measured,
): Generator<Uint8Array> {
  const { pieces, result } = measuring(piecesOf(sys, file))
  yield* pieces
  checkPackageHash(result(), expected.hash, expected.size)
}

/** Applies every check that a consumer would, but for that of the signature. */
export function readPackageFile(sys: Syscalls, file: string): PackageFile {
  const { pieces, result } = measuring(piecesOf(sys, file))
  const contents = readPackage(nodeEngine, pieces)
  checkLayout(contents.manifest.architecture, contents.entries)
  checkOverrides(overridesOf(contents.manifest))
  return { ...result(), file, contents }
}
