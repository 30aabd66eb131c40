import { errnoOf } from "@peipkg/errors"
import { baseOf } from "@peipkg/format"
import { errnoError, type Tree, unless } from "@peipkg/linux"
import { type Journal, temporary } from "../intent.ts"

/** Renames within a directory, never overwriting. */
export function move(tree: Tree, from: string, to: string): void {
  const [directory, name] = tree.locate(from)
  directory.at(baseOf(to), () => {
    try {
      tree.sys.rename(directory.fd, name, baseOf(to), "create")
    } catch (error) {
      if (errnoOf(error) !== "EINVAL") throw error
      if (directory.stat(baseOf(to)) !== undefined) throw errnoError("EEXIST", "rename")
      tree.sys.rename(directory.fd, name, baseOf(to), "replace")
    }
  })
}

/**
 * Swaps `path` with its staged name in one step, so that it is never absent. A filesystem that
 * cannot (NFS is one) takes three renames through the backup name; see {@link mendSwap}.
 */
export function swap(tree: Tree, journal: Journal, path: string): void {
  const staged = temporary(journal, path, "staged")
  const [directory, name] = tree.locate(path)
  const exchange = (): true => (
    tree.sys.rename(directory.fd, baseOf(staged), name, "exchange"),
    true
  )
  if (directory.at(name, () => unless(["EINVAL"], exchange))) return
  const backup = temporary(journal, path, "backup")
  move(tree, path, backup)
  move(tree, staged, path)
  move(tree, backup, staged)
}

/** Turns a three-rename swap that was cut short into one that did, or did not, happen. */
export function mendSwap(tree: Tree, journal: Journal, path: string): void {
  const backup = temporary(journal, path, "backup")
  if (tree.stat(backup) === undefined) return
  move(tree, backup, tree.stat(path) === undefined ? path : temporary(journal, path, "staged"))
}

/** Removes one entry, if it is there. A directory that still holds something stays. */
export function removeEntry(tree: Tree, path: string): void {
  const type = tree.stat(path)?.type
  if (type === undefined) return
  const [directory, name] = tree.locate(path)
  directory.at(name, () => {
    if (type !== "dir") tree.sys.unlink(directory.fd, name)
    else unless(["ENOTEMPTY", "EEXIST", "EBUSY"], () => tree.sys.rmdir(directory.fd, name))
  })
}

/** Gives what is at `at` a lasting name beside `path`, and returns that name. */
export function setAside(tree: Tree, journal: Journal, path: string, at: string): string {
  const saved = temporary(journal, path, "saved")
  move(tree, at, saved)
  return saved
}
