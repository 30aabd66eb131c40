/**
 * The work that reads every byte. Each job is plain synchronous code that yields how many bytes it
 * has just done, so the same function runs on a worker thread or, for small work, on the main one.
 *
 * @module
 */
import { createHash } from "node:crypto"
import {
  FileExtractor,
  type FileEntry,
  type Limits,
  type Measured,
  type PackageContents,
  PackageReader,
  type ReadOptions,
} from "@peipkg/format"
import { nodeEngine } from "@peipkg/format/node"
import { securityOf } from "@peipkg/kacs"
import { hostPieces, type Syscalls, Tree } from "@peipkg/linux"
import type { Item } from "@peipkg/store"
import { type Difference, differenceFrom } from "../disk.ts"

export type Work<Result> = Generator<number, Result, void>

/** A package file: at a path of the host, or with `root` at a path inside that root. */
export interface PackageFile {
  readonly path: string
  readonly root?: string | undefined
}

const PIECE_BYTES = 256 * 1024
/** Above this, waiting for the closing flush to start the disk costs more than the extra call. */
const EARLY_WRITEBACK_BYTES = 64 * 1024
const WRITEBACK_STRIDE = 8 * 2 ** 20

let spare: Uint8Array | undefined

function* piecesOf(sys: Syscalls, { path, root }: PackageFile): Generator<Uint8Array> {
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

/** Hashes a file without parsing any of it, giving up once it passes `maxBytes`. */
function* measure(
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
function* read(
  sys: Syscalls,
  { file, options }: { file: PackageFile; options: ReadOptions },
): Work<Measured & { contents: PackageContents }> {
  const [hash, reader] = [createHash("sha256"), new PackageReader(nodeEngine, options)]
  let size = 0
  try {
    for (const piece of piecesOf(sys, file)) {
      hash.update(piece)
      reader.push(piece)
      size += piece.length
      yield piece.length
    }
    return { hash: hash.digest("hex"), size, contents: reader.finish() }
  } finally {
    reader.close()
  }
}

/** A file of the package. With `at` it is written there, under the root; otherwise only checked. */
export interface StagedFile extends FileEntry {
  readonly at: string | undefined
  readonly sd: Uint8Array | undefined
}

/** The second pass: writes the staged files, checking each against the first pass's hash. */
function* stage(
  sys: Syscalls,
  {
    file,
    root,
    files,
    limits,
  }: { file: PackageFile; root: string; files: StagedFile[]; limits: Limits },
): Work<void> {
  using tree = new Tree(sys, root)
  const security = securityOf(sys)
  let open: number | undefined
  const extractor = new FileExtractor(nodeEngine, limits, files, (entry) => {
    const { at, sd, size } = entry as StagedFile
    if (at === undefined) return undefined
    const [directory, name] = tree.locate(at)
    const fd = (open = directory.at(name, () => security.createFile(directory.fd, name, sd)))
    let unstarted = 0
    return {
      write(bytes) {
        directory.at(name, () => sys.write(fd, bytes))
        if ((unstarted += bytes.length) < WRITEBACK_STRIDE) return
        sys.startWriteback(fd)
        unstarted = 0
      },
      end() {
        if (size >= EARLY_WRITEBACK_BYTES) sys.startWriteback(fd)
        open = undefined
        sys.close(fd)
      },
    }
  })
  try {
    for (const piece of piecesOf(sys, file)) {
      if (extractor.done) break
      extractor.push(piece)
      yield piece.length
    }
    extractor.finish()
  } finally {
    extractor.close()
    if (open !== undefined) sys.close(open)
  }
}

/** Compares installed items with the disk. One that the operator may not read is `unreadable`. */
function* compare(
  sys: Syscalls,
  { root, items, bytesEach }: { root: string; items: Item[]; bytesEach: number },
): Work<{ path: string; difference: Difference | "unreadable" }[]> {
  using tree = new Tree(sys, root)
  const found = []
  for (const item of items) {
    let difference: Difference | "unreadable" | undefined
    try {
      difference = differenceFrom(tree, item)
    } catch {
      difference = "unreadable"
    }
    if (difference !== undefined) found.push({ path: item.path, difference })
    yield bytesEach
  }
  return found
}

export const JOBS = { measure, read, stage, compare }

export type JobName = keyof typeof JOBS
export type JobInput<N extends JobName> = Parameters<(typeof JOBS)[N]>[1]
export type JobResult<N extends JobName> =
  ReturnType<(typeof JOBS)[N]> extends Work<infer R> ? R : never

export function startJob(sys: Syscalls, name: JobName, input: unknown): Work<unknown> {
  return JOBS[name](sys, input as never)
}
