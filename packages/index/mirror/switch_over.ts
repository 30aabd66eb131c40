/**
 * Replaces several files at one instant, since a document is no use beside another's signature.
 *
 * For a moment each path is a link through `.switch/now`, which leads first to the old files and
 * then to the new. Every other step leaves what each path serves as it was.
 *
 * @module
 */
import { errnoOf, toPeipkgError } from "@peipkg/errors"
import { baseOf, parentOf } from "@peipkg/format"
import type { Directory, Tree } from "@peipkg/linux"

const SWITCH = ".switch"
/** Each side's name is also the ending of its files. One that is missing stands for no file. */
const SIDES = ["old", "part"] as const
/** What FAT, NFS and the like answer when asked for a link or an exchange. */
const UNSUPPORTED = ["EPERM", "EACCES", "EINVAL", "ENOSYS", "ENOTSUP", "EOPNOTSUPP"]

/** Gives `path` the file with that ending, or removes it if there is none. */
function take(tree: Tree, path: string, ending: string): void {
  const [directory, name] = tree.locate(path)
  const from = `${name}.${ending}`
  if (directory.stat(from) === undefined) directory.remove(name)
  else directory.at(name, () => tree.sys.rename(directory.fd, from, name, "replace"))
}

function redirect(root: Directory, tree: Tree, paths: readonly string[]): void {
  const { sys } = root
  using top = root.descend(SWITCH, true)
  for (const side of SIDES) {
    using links = top.descend(side, true)
    paths.forEach((path, i) => sys.symlink(links.fd, `${i}`, `../../${path}.${side}`))
  }
  for (const path of paths) tree.directory(parentOf(path)).remove(`${baseOf(path)}.old`)
  sys.symlink(top.fd, "now", "old")
  sys.syncfs(root.fd)
  for (const [i, path] of paths.entries()) {
    const [directory, name] = tree.locate(path)
    const target = `${"../".repeat(path.split("/").length - 1)}${SWITCH}/now/${i}`
    const present = directory.stat(name) !== undefined
    sys.symlink(directory.fd, present ? `${name}.old` : name, target)
    if (present) sys.rename(directory.fd, `${name}.old`, name, "exchange")
  }
  sys.symlink(top.fd, "next", "part")
  sys.syncfs(root.fd)
  sys.rename(top.fd, "next", "now", "replace")
  sys.fsync(top.fd)
}

/** Ends a switch, if one was begun: each path becomes the plain file that it serves. */
export function endSwitch(root: Directory, tree: Tree): void {
  if (root.stat(SWITCH) === undefined) return
  const { sys } = root
  using top = root.child(SWITCH)
  const side = top.stat("now") && SIDES.find((each) => each === sys.readlink(top.fd, "now"))
  if (side !== undefined) {
    using links = top.child(side)
    for (const link of links.list()) {
      const path = sys.readlink(links.fd, link).slice("../../".length, -`.${side}`.length)
      // The links lie in a served directory, so they may say anything.
      if (path.split("/").some((name) => name === "" || name.startsWith("."))) continue
      if (tree.stat(path)?.type === "symlink") take(tree, path, side)
      tree.find(parentOf(path))?.remove(`${baseOf(path)}.old`)
    }
    sys.syncfs(root.fd)
  }
  for (const name of ["now", "next"]) top.remove(name)
  for (const name of top.list()) {
    using links = top.child(name)
    for (const link of links.list()) links.remove(link)
    top.at(name, () => sys.rmdir(top.fd, name))
  }
  root.at(SWITCH, () => sys.rmdir(root.fd, SWITCH))
}

/** Each path becomes its `PATH.part`, or goes if it has none. A filesystem without links gets one rename after another. */
export function switchOver(root: Directory, tree: Tree, paths: readonly string[]): void {
  let switched = true
  try {
    redirect(root, tree, paths)
  } catch (cause) {
    if (!UNSUPPORTED.includes(errnoOf(cause) ?? "")) throw toPeipkgError(cause).about(root.path)
    switched = false
  } finally {
    endSwitch(root, tree)
  }
  if (switched) return
  root.sys.syncfs(root.fd)
  for (const path of paths) take(tree, path, "part")
  root.sys.syncfs(root.fd)
}
