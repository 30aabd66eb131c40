/**
 * Exchanging a path with its staged name, on filesystems that cannot simply do so.
 *
 * @module
 */
import { errnoOf } from "@peipkg/errors"
import { baseOf } from "@peipkg/format"
import { securityOf } from "@peipkg/kacs"
import { type Directory, type Tree, unless } from "@peipkg/linux"
import { type Journal, temporary } from "../intent.ts"
import { flush } from "./flush.ts"
import { move, removeEntry, setAside } from "./moves.ts"

/** Makes an empty directory with the descriptor, owner and mode of `model`. */
function makeTwin(model: Directory, parent: Directory, name: string): void {
  const [{ sys }, security] = [model, securityOf(model.sys)]
  const sd = model.at("", () => security.getDescriptor(model.fd, ""))
  parent.at(name, () => security.createDirectory(parent.fd, name, sd))
  using twin = parent.child(name)
  const { mode = 0o755, uid = -1, gid = -1 } = model.stat("") ?? {}
  twin.at("", () => unless(["EPERM"], () => sys.chown(twin.fd, uid, gid)))
  twin.at("", () => sys.chmod(twin.fd, mode))
}

/** Moves what `from` holds into `to`, overwriting nothing. It can be cut short, then run either way. */
function moveContent(from: Directory, to: Directory): void {
  const { sys } = from
  for (const name of from.list()) {
    const rename = (): true => (sys.renameInto(from.fd, name, to.fd), true)
    if (from.at(name, () => unless(["EXDEV", "EEXIST"], rename))) continue
    const existing = to.stat(name)?.type
    if (from.stat(name)?.type !== "dir" || (existing ?? "dir") !== "dir") continue
    using source = from.child(name)
    if (existing === undefined) makeTwin(source, to, name)
    using target = to.child(name)
    moveContent(source, target)
    from.at(name, () => unless(["ENOTEMPTY"], () => sys.rmdir(from.fd, name)))
  }
}

function moveBetween(parent: Directory, from: string, to: string): void {
  using source = parent.child(from)
  using target = parent.child(to)
  moveContent(source, target)
}

/**
 * Overlayfs may refuse to rename a directory of a lower layer, but lets a new one be renamed over it
 * once it is empty. So its content moves to a twin, which then takes its name.
 */
function raiseToUpperLayer(tree: Tree, journal: Journal, path: string): void {
  const twin = baseOf(temporary(journal, path, "moved"))
  const [parent, name] = tree.locate(path)
  using lower = parent.child(name)
  makeTwin(lower, parent, twin)
  moveBetween(parent, name, twin)
  parent.at(name, () => tree.sys.rename(parent.fd, twin, name, "replace"))
  flush(tree, [path])
}

/**
 * Swaps `path` with its staged name in one step, so that it is never absent. A filesystem that
 * cannot (NFS is one) takes three renames through the backup name.
 */
export function swap(tree: Tree, journal: Journal, path: string): void {
  const staged = temporary(journal, path, "staged")
  function exchange(): void {
    const [directory, name] = tree.locate(path)
    directory.at(name, () => tree.sys.rename(directory.fd, baseOf(staged), name, "exchange"))
  }
  try {
    exchange()
  } catch (error) {
    if (errnoOf(error) === "EXDEV" && tree.stat(path)?.type === "dir") {
      raiseToUpperLayer(tree, journal, path)
      return exchange()
    }
    if (errnoOf(error) !== "EINVAL") throw error
    const backup = temporary(journal, path, "backup")
    move(tree, path, backup)
    move(tree, staged, path)
    move(tree, backup, staged)
  }
}

/**
 * Turns a swap that was cut short into one that did, or did not, happen. Returns the paths of what
 * had to be set aside, because the operator has taken its place.
 */
export function mendSwap(tree: Tree, journal: Journal, path: string): string[] {
  const [backup, twin] = [temporary(journal, path, "backup"), temporary(journal, path, "moved")]
  if (tree.stat(backup) !== undefined)
    move(tree, backup, tree.stat(path) === undefined ? path : temporary(journal, path, "staged"))
  if (tree.stat(twin) === undefined) return []
  if (tree.stat(path)?.type === "dir") moveBetween(tree.locate(path)[0], baseOf(twin), baseOf(path))
  removeEntry(tree, twin)
  return tree.stat(twin) === undefined ? [] : [setAside(tree, journal, path, twin)]
}
