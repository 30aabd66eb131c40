import { errnoOf } from "@peipkg/errors"
import { type Tree, unless } from "@peipkg/linux"
import { quote } from "@peipkg/text"
import { isLike, matches } from "../disk.ts"
import { InstallError } from "../errors.ts"
import { type Journal, type Step, temporary } from "../intent.ts"
import { move } from "./moves.ts"
import { swap } from "./swap.ts"

function changedUnderfoot(path: string): InstallError {
  const message = `${quote(`/${path}`)} changed during the transaction`
  return new InstallError("changed-underfoot", message, { details: { path: `/${path}` } })
}

/** Staging takes time, and an edit saved meanwhile must not be swapped away as if it were ours. */
function checkUntouched(tree: Tree, step: Exclude<Step, { action: "create" }>): void {
  if (!isLike(tree.stat(step.path), step.old)) throw changedUnderfoot(step.path)
  if (step.old.type !== "dir" || step.shipped === undefined) return
  const shipped = new Map(step.shipped.map((item) => [item.path, item]))
  for (const { path } of tree.walk(step.path)) {
    const item = shipped.get(path)
    if (item === undefined || !matches(tree, item)) throw changedUnderfoot(path)
  }
}

/** Set-id bits are left behind, since they were given to other content. */
function copyPermissions(tree: Tree, from: string, to: string): void {
  const [wanted, present, { sys }] = [tree.stat(from), tree.stat(to), tree]
  if (wanted?.type !== "file" || present === undefined) return
  const { mode, uid, gid } = wanted
  if (mode === present.mode && uid === present.uid && gid === present.gid) return
  const [directory, name] = tree.locate(to)
  const fd = directory.open(name, "read")
  try {
    // An ordinary user cannot give a file away, and some filesystems keep no modes.
    directory.at(name, () => unless(["EPERM", "EACCES"], () => sys.chown(fd, uid, gid)))
    directory.at(name, () => unless(["EPERM", "EACCES"], () => sys.chmod(fd, mode & 0o1777)))
  } finally {
    sys.close(fd)
  }
}

/** Puts one staged entry in place, or takes an old one out, by a rename that can be reversed. */
export function applyStep(tree: Tree, journal: Journal, step: Step): void {
  const { path } = step
  try {
    if (step.action !== "create") checkUntouched(tree, step)
    if (step.action === "remove") return move(tree, path, temporary(journal, path, "backup"))
    const staged = temporary(journal, path, "staged")
    if (step.permissionsOf !== undefined) copyPermissions(tree, step.permissionsOf, staged)
    if (step.action === "create") move(tree, staged, path)
    else swap(tree, journal, path)
  } catch (error) {
    throw ["EEXIST", "ENOENT"].includes(errnoOf(error) ?? "") ? changedUnderfoot(path) : error
  }
}
