import type { FileEntry, Limits, PayloadEntry } from "@peipkg/format"
import { FileExtractor } from "@peipkg/format/archive"
import { securityOf } from "@peipkg/kacs"
import { Tree } from "@peipkg/linux"
import { type PackageFile, piecesOf } from "./package_file.ts"
import type { Ports, Work } from "./work.ts"

/** Above this, waiting for the closing flush to start the disk costs more than the extra call. */
const EARLY_WRITEBACK_BYTES = 64 * 1024
const WRITEBACK_STRIDE = 8 * 2 ** 20

export interface Extraction {
  readonly file: PackageFile
  readonly root: string
  /** In the package's order. */
  readonly entries: readonly PayloadEntry[]
  /** Where under the root each entry goes. A file with no place is only checked. */
  readonly places: readonly (string | undefined)[]
  readonly descriptors: ReadonlyMap<string, Uint8Array | undefined>
  readonly limits: Limits
}

/** Makes a directory or a link. */
export function createEntry(
  tree: Tree,
  entry: Exclude<PayloadEntry, FileEntry>,
  at: string,
  sd: Uint8Array | undefined,
): void {
  const [directory, name] = tree.locate(at)
  directory.at(name, () => {
    if (entry.type === "symlink") tree.sys.symlink(directory.fd, name, entry.target)
    else securityOf(tree.sys).createDirectory(directory.fd, name, sd)
  })
}

/** The second pass: writes the entries, checking each file against the first pass's hash. */
export function* extract({ sys, engine }: Ports, extraction: Extraction): Work<void> {
  const { file, root, entries, places, descriptors, limits } = extraction
  using tree = new Tree(sys, root)
  const security = securityOf(sys)
  let next = 0
  let open: number | undefined

  /** Makes the directories and links that come before the next file, and gives that file's place. */
  function advance(): string | undefined {
    for (let entry; (entry = entries[next]) !== undefined;) {
      const at = places[next++]
      if (entry.type === "file") return at
      if (at !== undefined) createEntry(tree, entry, at, descriptors.get(entry.path))
    }
    return undefined
  }

  const files = entries.filter((entry) => entry.type === "file")
  const extractor = new FileExtractor(engine, limits, files, ({ path, size }) => {
    const at = advance()
    if (at === undefined) return undefined
    const [directory, name] = tree.locate(at)
    const sd = descriptors.get(path)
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
        directory.at(name, () => sys.close(fd))
      },
    }
  })
  try {
    for (const piece of files.length > 0 ? piecesOf(sys, file) : []) {
      extractor.push(piece)
      if (extractor.done) break
      yield piece.length
    }
    extractor.finish()
    advance()
  } finally {
    extractor.close()
    if (open !== undefined) sys.close(open)
  }
}
