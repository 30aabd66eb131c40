import { hostPieces, type Syscalls, Tree } from "@peipkg/linux"

/** A package file: at a path of the host, or with `root` at a path inside that root. */
export interface PackageFile {
  readonly path: string
  readonly root?: string | undefined
  /** It has just been found to have the expected hash, as a download is while it arrives. */
  readonly hashed?: boolean | undefined
}

const PIECE_BYTES = 256 * 1024

let spare: Uint8Array | undefined

/** The file's content. Each piece is valid until the next is asked for. */
export function* piecesOf(sys: Syscalls, { path, root }: PackageFile): Generator<Uint8Array> {
  const buffer = spare ?? new Uint8Array(PIECE_BYTES)
  spare = undefined
  try {
    if (root === undefined) return yield* hostPieces(path, buffer)
    using tree = new Tree(sys, root)
    const [directory, name] = tree.locate(path)
    yield* directory.pieces(name, buffer)
  } finally {
    spare = buffer
  }
}
