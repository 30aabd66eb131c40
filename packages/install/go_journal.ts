import { parentOf } from "@peipkg/format"
import type { Tree } from "@peipkg/linux"
import { type GoFileAction, goFileActions, ownersOf, type Store } from "@peipkg/store"
import { findTemporaries } from "./discard.ts"
import { InstallError } from "./errors.ts"
import { flush } from "./filesystems.ts"
import { removeEntry } from "./moves.ts"

/**
 * The Go tool journals paths that include the root as it was mounted then. That prefix is taken to
 * be the shortest that, once removed, leaves every path in a directory that this root has.
 */
function rootPrefix(tree: Tree, root: string, actions: readonly GoFileAction[]): string {
  const first = actions[0]?.final_path ?? "usr/"
  const starts = [...first.matchAll(/(?<=^|\/)(?=(?:usr|etc|var|opt|boot)\/)/g)]
  const candidates = [
    `${root.replace(/\/$/, "")}/`,
    ...starts.map(({ index }) => first.slice(0, index)),
  ]
  const fits = (prefix: string): boolean =>
    actions.every(({ action, final_path: path }) => {
      if (!path.startsWith(prefix)) return false
      return action === "remove" || tree.find(parentOf(path.slice(prefix.length))) !== undefined
    })
  const prefix = candidates.find(fits)
  if (prefix !== undefined) return prefix
  throw new InstallError("rollback-mismatch", "the journal names directories that this root lacks")
}

/** Removes what is left of a transaction whose journal does not list it, and returns the paths. */
function removeStrays(tree: Tree, id: number): string[] {
  const strays = findTemporaries(tree).filter(({ transaction }) => transaction === id)
  for (const { path } of strays) removeEntry(tree, path)
  return strays.map(({ path }) => path)
}

/** Rolls back a transaction that the Go tool left pending. Running it again changes nothing. */
export function rollBackGoTransaction(store: Store, tree: Tree, id: number): void {
  const actions = store.read((db) => goFileActions(db, id))
  const prefix = rootPrefix(tree, store.root, actions)
  const inRoot = (path: string | null): string | undefined => path?.slice(prefix.length)
  const exists = (path: string | undefined): path is string =>
    path !== undefined && tree.stat(path) !== undefined

  for (const action of actions.toReversed()) {
    const [path, staged, backup] = [
      inRoot(action.final_path)!,
      inRoot(action.staged_path),
      inRoot(action.backup_path),
    ]
    if (action.action === "create" && !exists(staged)) removeEntry(tree, path)
    if (!exists(backup) || parentOf(backup) !== parentOf(path)) continue
    const [directory, name] = tree.locate(path)
    directory.at(name, () => tree.sys.rename(directory.fd, tree.locate(backup)[1], name, "replace"))
  }
  const changed = actions.map(({ final_path }) => parentOf(inRoot(final_path)!))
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
}
