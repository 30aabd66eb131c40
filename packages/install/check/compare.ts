import { MissingDescriptors } from "@peipkg/kacs"
import { type Syscalls, Tree } from "@peipkg/linux"
import type { Item } from "@peipkg/store"
import { type Difference, differenceFrom, isConfiguration } from "../disk.ts"
import type { Work } from "../jobs/work.ts"

export type Fault = Difference | "mode" | "descriptor" | "unreadable"

const OWNER_EXECUTE = 0o100
const SETUID_OR_SETGID = 0o6000

/** Peios consults the execute bit, and no package brings setuid. Other bits are the operator's. */
function hasWrongMode(tree: Tree, { type, path }: Item): boolean {
  const mode = type === "file" && !isConfiguration(path) ? tree.stat(path)?.mode : undefined
  if (mode === undefined || (mode & (OWNER_EXECUTE | SETUID_OR_SETGID)) === OWNER_EXECUTE)
    return false
  return tree.sys.space(tree.locate(path)[0].fd).keepsModes
}

/** What must be written anew has one fault. What stays may have several. */
function faultsOf(tree: Tree, descriptors: MissingDescriptors, item: Item): Fault[] {
  let difference: Difference | undefined
  try {
    difference = differenceFrom(tree, item)
  } catch {
    return ["unreadable"]
  }
  const isEdit = difference !== "missing" && isConfiguration(item.path) && item.type !== "dir"
  if (difference !== undefined && !isEdit) return [difference]
  const faults: Fault[] = difference === undefined ? [] : [difference]
  if (hasWrongMode(tree, item)) faults.push("mode")
  if (descriptors.lacks(item.path)) faults.push("descriptor")
  return faults
}

/** The job that compares installed items with the disk. It yields its progress, in bytes. */
export function* compare(
  sys: Syscalls,
  { root, items, bytesEach }: { root: string; items: Item[]; bytesEach: number },
): Work<{ path: string; difference: Fault }[]> {
  using tree = new Tree(sys, root)
  const descriptors = new MissingDescriptors(tree)
  const found = []
  for (const item of items) {
    for (const difference of faultsOf(tree, descriptors, item))
      found.push({ path: item.path, difference })
    yield bytesEach
  }
  return found
}
