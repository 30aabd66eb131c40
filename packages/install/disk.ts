import { createHash } from "node:crypto"
import type { Stat, Tree } from "@peipkg/linux"
import type { Item } from "@peipkg/store"
import type { Likeness } from "./intent.ts"

let buffer: Uint8Array | undefined

/** How what is on disk differs from what belongs there. */
export type Difference = "missing" | "type" | "content"

/** Compares the entry at `at`, by default the item's own path, with the item. */
export function differenceFrom(
  tree: Tree,
  item: Item,
  at: string = item.path,
): Difference | undefined {
  const stat = tree.stat(at)
  if (stat === undefined) return "missing"
  if (stat.type !== item.type) return "type"
  if (item.type === "dir") return undefined
  const [directory, name] = tree.locate(at)
  if (item.type === "symlink") {
    return tree.sys.readlink(directory.fd, name) === item.target ? undefined : "content"
  }
  const hash = createHash("sha256")
  for (const piece of directory.pieces(name, (buffer ??= new Uint8Array(256 * 1024))))
    hash.update(piece)
  return hash.digest("hex") === item.hash ? undefined : "content"
}

export function matches(tree: Tree, item: Item, at?: string): boolean {
  return differenceFrom(tree, item, at) === undefined
}

export function sameItem(a: Item, b: Item): boolean {
  if (a.type === "file") return b.type === "file" && a.hash === b.hash
  return a.type === "symlink" ? b.type === "symlink" && a.target === b.target : b.type === "dir"
}

export const sameBytes = (a: Uint8Array | undefined, b: Uint8Array | undefined): boolean =>
  a && b ? Buffer.compare(a, b) === 0 : a === b

export const likenessOf = ({ type, size, mtime }: Stat): Likeness => ({ type, size, mtime })

export function isLike(stat: Stat | undefined, { type, size, mtime }: Likeness): boolean {
  return stat?.type === type && (type === "dir" || (stat.size === size && stat.mtime === mtime))
}

/** Configuration, which the operator may edit and peipkg must then keep. */
export const isConfiguration = (path: string): boolean => path.startsWith("etc/")

const MODULE_INDEX =
  /^usr\/lib\/modules\/[^/]+\/modules\.(?:(?:alias|dep|symbols)(?:\.bin)?|builtin(?:\.alias)?\.bin|devname|softdep|weakdep)$/

/** What depmod writes beside a kernel's modules. It is nobody's edit. */
export const isModuleIndex = (path: string): boolean => MODULE_INDEX.test(path)
