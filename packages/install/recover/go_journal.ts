import { parentOf } from "@peipkg/format"
import type { Tree } from "@peipkg/linux"
import {
  type GoFileAction,
  goFileActions,
  ownersOf,
  type Store,
  type Unfinished,
} from "@peipkg/store"
import { findTemporaries } from "./discard.ts"
import { isConfiguration } from "../disk.ts"
import { InstallError } from "../errors.ts"
import { flush } from "../commit/flush.ts"
import { sibling } from "../intent.ts"
import { move, removeEntry } from "../commit/moves.ts"

/**
 * The Go tool journals paths that include the root as it was mounted then. That prefix is taken to
 * be the shortest that, once removed, leaves every path in a directory that this root has. With
 * `lenient`, it is the one that leaves the most.
 */
function rootPrefix(
  tree: Tree,
  root: string,
  actions: readonly GoFileAction[],
  lenient: boolean,
): string {
  const first = actions[0]?.final_path ?? "usr/"
  const starts = [...first.matchAll(/(?<=^|\/)(?=(?:usr|etc|var|opt|boot)\/)/g)]
  const candidates = [
    `${root.replace(/\/$/, "")}/`,
    ...starts.map(({ index }) => first.slice(0, index)),
  ]
  const missing = (prefix: string): number =>
    actions.filter(
      ({ action, final_path: path }) =>
        action !== "remove" && tree.find(parentOf(path.slice(prefix.length))) === undefined,
    ).length
  const [prefix] = candidates
    .filter((each) => actions.every(({ final_path }) => final_path.startsWith(each)))
    .sort((a, b) => missing(a) - missing(b))
  if (prefix !== undefined && (lenient || missing(prefix) === 0)) return prefix
  throw new InstallError("rollback-mismatch", "the journal names directories that this root lacks")
}

/** Its files are written one after another, so those that follow such a pause were edited. */
const EDITED_AFTER_MILLISECONDS = 60_000

/** The journal has no hashes, so only their times can tell edited files from the transaction's own. */
function editedAmong(tree: Tree, placed: readonly string[], startedAt: number): string[] {
  const files = placed
    .flatMap((path) => {
      const stat = tree.stat(path)
      return stat === undefined ? [] : [{ path, mtime: stat.mtime }]
    })
    .sort((a, b) => a.mtime - b.mtime)
  const first = placed.length > 1 ? (files[0]?.mtime ?? 0) : startedAt
  let written = first
  const edited = files.filter(({ path, mtime }) => {
    if (mtime > written + EDITED_AFTER_MILLISECONDS) return true
    written = mtime
    return isConfiguration(path) && mtime > first + EDITED_AFTER_MILLISECONDS
  })
  return edited.map(({ path }) => path)
}

/** Removes what is left of a transaction whose journal does not list it, and returns the paths. */
function removeStrays(tree: Tree, id: number): string[] {
  const strays = findTemporaries(tree).filter(({ transaction }) => transaction === id)
  for (const { path } of strays) removeEntry(tree, path)
  return strays.map(({ path }) => path)
}

/** Rolls back a transaction that the Go tool left pending, and returns the paths set aside. It can be run again. */
export function rollBackGoTransaction(
  store: Store,
  tree: Tree,
  { id, startedAt }: Unfinished,
  lenient: boolean,
): string[] {
  const actions = store.read((db) => goFileActions(db, id))
  const prefix = rootPrefix(tree, store.root, actions, lenient)
  const inRoot = (path: string | null): string | undefined => path?.slice(prefix.length)
  const pathOf = ({ final_path }: GoFileAction): string => final_path.slice(prefix.length)
  const exists = (path: string | undefined): path is string =>
    path !== undefined && tree.stat(path) !== undefined

  const placed = actions
    .filter(({ action, staged_path, backup_path }) =>
      action === "create" ? !exists(inRoot(staged_path)) : exists(inRoot(backup_path)),
    )
    .map(pathOf)
  const saved = editedAmong(tree, placed, startedAt).map((path) => {
    const aside = sibling(path, `.peipkg-saved-${id}`)
    move(tree, path, aside)
    return aside
  })
  for (const action of actions.toReversed()) {
    const [path, staged, backup] = [
      pathOf(action),
      inRoot(action.staged_path),
      inRoot(action.backup_path),
    ]
    if (action.action === "create" && !exists(staged)) removeEntry(tree, path)
    if (!exists(backup) || parentOf(backup) !== parentOf(path)) continue
    const [directory, name] = tree.locate(path)
    directory.at(name, () => tree.sys.rename(directory.fd, tree.locate(backup)[1], name, "replace"))
  }
  const changed = actions.map((action) => parentOf(pathOf(action)))
  flush(tree, changed)

  // It stages files, and makes their directories, before it journals either.
  const directories = new Set([...changed, ...removeStrays(tree, id).map(parentOf)])
  store.read((db) => {
    for (let path of directories) {
      for (; path !== "" && ownersOf(db, path).length === 0; path = parentOf(path)) {
        if (tree.stat(path)?.type === "dir") removeEntry(tree, path)
      }
    }
  })
  flush(tree, directories)
  return saved
}
