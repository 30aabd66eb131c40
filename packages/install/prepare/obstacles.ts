/**
 * What no flag or consent lets a package replace.
 *
 * @module
 */
import { join } from "node:path"
import { Tree, unless } from "@peipkg/linux"
import type { Item } from "@peipkg/store"
import { quote } from "@peipkg/text"
import { matches } from "../disk.ts"
import { InstallError } from "../errors.ts"
import type { Ownership } from "./ownership.ts"

export function mountedError(name: string, path: string): InstallError {
  const message = `${name} would replace ${quote(`/${path}`)}, which is a mount point`
  return new InstallError("mount-point", message, { details: { path: `/${path}` } })
}

/** What a directory that `name` would replace holds. Throws unless all of it is leaving, unmodified. */
export function outgoingContent(tree: Tree, owners: Ownership, name: string, path: string): Item[] {
  return Array.from(tree.walk(path), ({ path: inside, stat }) => {
    if (stat.mountPoint) throw mountedError(name, inside)
    const item = owners.leaving.get(inside)?.item
    const free = item !== undefined && owners.staying(inside).length === 0
    if (free && matches(tree, item)) return item
    const held = `${quote(`/${inside}`)}, which is ${free ? "modified" : "not its own"}`
    const message = `${name} would replace the directory ${quote(`/${path}`)}, but it holds ${held}`
    throw new InstallError("directory-in-use", message, { details: { path: `/${inside}` } })
  })
}

/** The one place where a link is looked through, for names alone, and only in order to refuse. */
function leadsToOtherContent(tree: Tree, owners: Ownership, path: string): boolean {
  const [directory, name] = tree.locate(path)
  const [link, target] = [join(directory.path, name), tree.sys.readlink(directory.fd, name)]
  // An absolute target means one thing here, and another once the root is booted.
  const places = target.startsWith("/") ? [link, join(tree.directory("").path, target)] : [link]
  return places.some((place) =>
    unless(["ENOENT", "ENOTDIR", "ELOOP"], () => {
      using beyond = new Tree(tree.sys, place)
      return beyond.walk("").some((inside) => !owners.leaving.has(`${path}/${inside.path}`))
    }),
  )
}

/** Setting aside a link that stands for a directory would make all that lies beyond it vanish. */
export function checkLinkMayGo(tree: Tree, owners: Ownership, name: string, path: string): void {
  if (owners.staying(path).length === 0 && !leadsToOtherContent(tree, owners, path)) return
  const message = `${name} needs the directory ${quote(`/${path}`)}, but that is a link, with other content beyond it`
  throw new InstallError("unowned-file", message, {
    hint: "peipkg follows no link. Put an empty directory in its place, and bind mount the target on that (mount --bind).",
    details: { path: `/${path}` },
  })
}
