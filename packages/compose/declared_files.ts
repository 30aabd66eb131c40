/**
 * The `[[file]]` tables: files that no package owns.
 *
 * @module
 */
import { randomBytes } from "node:crypto"
import { dirname, resolve } from "node:path"
import { nodeCrypto } from "@peipkg/crypto/node"
import { baseOf, measure, parentOf } from "@peipkg/format"
import { Directory, hostPieces, Tree, unless } from "@peipkg/linux"
import type { Plan } from "@peipkg/plan"
import { holdsOwnedPaths, ownersOf, type Store } from "@peipkg/store"
import { ComposeError } from "./errors.ts"
import type { DeclaredFile, DeclaredSystem } from "./system_file.ts"

const PIECE_BYTES = 256 * 1024
/** As for a package's files. An init script needs it, and Peios consults no other bit. */
const MODE = 0o755

export interface WantedFile {
  readonly path: string
  readonly content: () => Iterable<Uint8Array>
}

function contentOf({ source, text = "" }: DeclaredFile, beside: string): Iterable<Uint8Array> {
  if (source === undefined) return [Buffer.from(text)]
  return hostPieces(resolve(dirname(beside), source), new Uint8Array(PIECE_BYTES))
}

/** The declared files that the root lacks, or has with other content. A source that cannot be read fails here. */
export function differingFiles({ sys, root }: Store, system: DeclaredSystem): WantedFile[] {
  using tree = unless(["ENOENT"], () => new Tree(sys, root))
  const hashAt = (path: string): string | undefined => {
    if (tree?.stat(path)?.type !== "file") return undefined
    const [directory, name] = tree.locate(path)
    return measure(nodeCrypto, directory.pieces(name, new Uint8Array(PIECE_BYTES))).hash
  }
  return (system.file ?? [])
    .map((file) => ({ path: file.path, content: () => contentOf(file, system.path) }))
    .filter(({ path, content }) => measure(nodeCrypto, content()).hash !== hashAt(path))
}

export const ownedBy = (name: string, path: string): ComposeError =>
  new ComposeError("file-owned", `/${path} is a [[file]], but belongs to ${name}`)

const directoryInTheWay = (path: string): ComposeError =>
  new ComposeError("file-owned", `/${path} is a [[file]], but a directory is there`)

/** Refuses a directory that stands in a file's place, and that no package could take away with it. */
export function checkNoDirectories(store: Store, files: readonly WantedFile[]): void {
  using tree = unless(["ENOENT"], () => new Tree(store.sys, store.root))
  for (const { path } of files) {
    if (tree?.stat(path)?.type !== "dir") continue
    if (!store.read((db) => ownersOf(db, path).length > 0 || holdsOwnedPaths(db, path)))
      throw directoryInTheWay(path)
  }
}

/** Judges the installed packages, less those that `plan` would replace or remove. */
export function checkUnowned(
  store: Store,
  { file: files = [] }: DeclaredSystem,
  plan?: Plan,
): void {
  const stays = ({ name }: { name: string }): boolean =>
    !plan?.operations.some((each) => each.name === name)
  for (const { path } of files) {
    const owner = store.read((db) => ownersOf(db, path)).find(stays)
    if (owner !== undefined) throw ownedBy(owner.name, path)
  }
}

/** Writes one file, following no link. Returns the new path of whatever it displaced. */
export function writeDeclared({ sys, root }: Store, { path, content }: WantedFile): string[] {
  using top = Directory.make(sys, root)
  using directory = top.descend(parentOf(path) || ".", true)
  const [name, temporary] = [baseOf(path), `.peipkg-${randomBytes(6).toString("hex")}`]
  const move = (from: string, to: string): void =>
    directory.at(to, () => sys.rename(directory.fd, from, to, "create"))
  if (directory.stat(name)?.type === "dir") throw directoryInTheWay(path)
  directory.writeFile(temporary, content(), MODE)
  try {
    const aside = directory.stat(name) && freeName(directory, `${name}.peipkg-old`)
    if (aside) move(name, aside)
    move(temporary, name)
    sys.fsync(directory.fd)
    return aside ? [`/${path}${aside.slice(name.length)}`] : []
  } finally {
    directory.remove(temporary)
  }
}

function freeName(directory: Directory, wanted: string): string {
  let name = wanted
  for (let n = 2; directory.stat(name) !== undefined; n++) name = `${wanted}.${n}`
  return name
}
