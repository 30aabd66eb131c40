import { securityOf } from "@peipkg/kacs"
import type { Tree } from "@peipkg/linux"
import { quote } from "@peipkg/text"
import { move, removeEntry, setAside } from "../commit/moves.ts"
import { mendSwap, swap } from "../commit/swap.ts"
import { isLike, matches } from "../disk.ts"
import { InstallError } from "../errors.ts"
import {
  type Create,
  type Journal,
  placeOf,
  type Replace,
  type Step,
  temporary,
} from "../intent.ts"

/** Whether what is at `at` is exactly what the step staged. */
export function isIntact(tree: Tree, step: Create | Replace, at: string): boolean {
  return step.incoming.every((item) => matches(tree, item, placeOf(step, item.path, at)))
}

function mismatch(path: string, cause: string): InstallError {
  return new InstallError("rollback-mismatch", `${quote(`/${path}`)} cannot be restored: ${cause}`)
}

/** Takes out what is still ours. Whatever the operator has since edited or added there stays. */
function revertCreate(tree: Tree, journal: Journal, step: Create): string[] {
  if (tree.stat(temporary(journal, step.path, "staged")) !== undefined) return []
  for (const item of step.incoming.toReversed())
    if (matches(tree, item)) removeEntry(tree, item.path)
  return tree.stat(step.path) === undefined ? [] : [step.path]
}

/** A swap leaves no trace in the names, so the content tells which side is which. */
function revertReplace(tree: Tree, journal: Journal, step: Replace): string[] {
  const { path, old } = step
  const staged = temporary(journal, path, "staged")
  const [current, waiting] = [tree.stat(path), tree.stat(staged)]
  if (isLike(current, old)) {
    return waiting === undefined || isIntact(tree, step, staged)
      ? []
      : [setAside(tree, journal, path, staged)]
  }
  if (waiting === undefined) {
    if (isIntact(tree, step, path)) throw mismatch(path, "its backup is gone")
    return []
  }
  if (!isLike(waiting, old)) {
    // Never swapped, and changed by the operator since.
    if (isIntact(tree, step, staged)) return []
    // A copy of the root may have new times, but not new sizes.
    if (!isLike(waiting, { ...old, mtime: waiting.mtime }))
      throw mismatch(path, "its backup has changed")
  }
  if (current === undefined) move(tree, staged, path)
  else swap(tree, journal, path)
  return current === undefined || isIntact(tree, step, staged)
    ? []
    : [setAside(tree, journal, path, staged)]
}

function revertRemove(tree: Tree, journal: Journal, { path }: Step): string[] {
  const backup = temporary(journal, path, "backup")
  if (tree.stat(backup) === undefined) return []
  const saved = tree.stat(path) === undefined ? [] : [setAside(tree, journal, path, path)]
  move(tree, backup, path)
  return saved
}

/**
 * Undoes one step, whether or not it happened, and however often it has been undone before. Returns
 * the paths of what the operator made since, which is left or set aside, never deleted.
 */
export function revertStep(tree: Tree, journal: Journal, step: Step): string[] {
  if (step.action === "create") return revertCreate(tree, journal, step)
  if (step.action === "remove") return revertRemove(tree, journal, step)
  return [...mendSwap(tree, journal, step.path), ...revertReplace(tree, journal, step)]
}

export function restoreDescriptor(tree: Tree, { path, old }: Journal["descriptors"][number]): void {
  const security = securityOf(tree.sys)
  const [directory, name] = tree.locate(path)
  directory.at(name, () => {
    // Where the change was refused, so would its undoing be.
    if (descriptorAt(tree, path) === old) return
    security.setDescriptor(
      directory.fd,
      name,
      old === null ? undefined : Buffer.from(old, "base64"),
    )
  })
}

/** An entry's descriptor as the journal stores it. */
export function descriptorAt(tree: Tree, path: string): string | null {
  const [directory, name] = tree.locate(path)
  const sd = directory.at(name, () => securityOf(tree.sys).getDescriptor(directory.fd, name))
  return sd === undefined ? null : Buffer.from(sd).toString("base64")
}
