import { errnoOf } from "@peipkg/errors"
import { baseOf } from "@peipkg/format"
import { errnoError, type Tree, unless } from "@peipkg/linux"
import { type Journal, sibling, temporary } from "../intent.ts"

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
  const first = temporary(journal, path, "saved")
  let saved = first
  // A recovery that was itself cut short may have used the name already.
  for (let n = 2; tree.stat(saved) !== undefined; n++) saved = sibling(first, `.${n}`)
  move(tree, at, saved)
  return saved
}
