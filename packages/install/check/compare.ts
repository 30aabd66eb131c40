import { MissingDescriptors } from "@peipkg/kacs"
import { type Syscalls, Tree } from "@peipkg/linux"
import type { Item } from "@peipkg/store"
import { type Difference, differenceFrom, isConfiguration } from "../disk.ts"
import type { Work } from "../jobs/work.ts"

export interface FileProblem {
  /** Empty for one of peipkg's own files. */
  readonly package: string
  readonly path: string
  /** `edited` is configuration that the operator changed: worth listing, but no damage. */
  readonly problem:
    "missing" | "modified" | "wrong-type" | "wrong-mode" | "no-descriptor" | "unreadable" | "edited"
}

const DAMAGE = { missing: "missing", content: "modified", type: "wrong-type" } as const

const OWNER_EXECUTE = 0o100
const SETUID_OR_SETGID = 0o6000

/** Peios consults the execute bit, and no package brings setuid. Other bits are the operator's. */
function hasWrongMode(tree: Tree, { type, path }: Item): boolean {
  const mode = type === "file" && !isConfiguration(path) ? tree.stat(path)?.mode : undefined
  if (mode === undefined || (mode & (OWNER_EXECUTE | SETUID_OR_SETGID)) === OWNER_EXECUTE)
    return false
  return tree.sys.space(tree.locate(path)[0].fd).keepsModes
}

/** What must be written anew has one problem. What stays may have several. */
function problemsOf(
  tree: Tree,
  descriptors: MissingDescriptors,
  item: Item,
): FileProblem["problem"][] {
  let difference: Difference | undefined
  try {
    difference = differenceFrom(tree, item)
  } catch {
    return ["unreadable"]
  }
  const mayBeEdited = difference !== "missing" && isConfiguration(item.path) && item.type !== "dir"
  if (difference !== undefined && !mayBeEdited) return [DAMAGE[difference]]
  const problems: FileProblem["problem"][] = difference === undefined ? [] : ["edited"]
  if (hasWrongMode(tree, item)) problems.push("wrong-mode")
  if (descriptors.lacks(item.path)) problems.push("no-descriptor")
  return problems
}

/** The job that compares some of a package's items with the disk. */
export function* compare(
  sys: Syscalls,
  {
    root,
    owner,
    items,
    bytesEach,
  }: { root: string; owner: string; items: Item[]; bytesEach: number },
): Work<FileProblem[]> {
  using tree = new Tree(sys, root)
  const descriptors = new MissingDescriptors(tree)
  const found: FileProblem[] = []
  for (const item of items) {
    for (const problem of problemsOf(tree, descriptors, item))
      found.push({ package: owner, path: `/${item.path}`, problem })
    yield bytesEach
  }
  return found
}
