import { parentOf } from "@peipkg/format"
import { Tree, unless } from "@peipkg/linux"
import { dropJournal, type Item, ownersOf, type Store, updateKeptFiles } from "@peipkg/store"
import { flush } from "../commit/flush.ts"
import { removeEntry } from "../commit/moves.ts"
import { isModuleIndex } from "../disk.ts"
import type { Journal } from "../intent.ts"
import { discardStep } from "./discard.ts"

/** Removes a directory that holds nothing, or only the index of modules that have gone. */
function prune(tree: Tree, path: string): void {
  if (tree.stat(path)?.type !== "dir") return
  const held = path.startsWith("usr/lib/modules/") ? tree.directory(path).list() : []
  const paths = held.map((name) => `${path}/${name}`)
  for (const each of paths.every(isModuleIndex) ? paths : []) removeEntry(tree, each)
  removeEntry(tree, path)
}

/**
 * After the commit: deletes backups and emptied directories, then the journal. Returns the paths set
 * aside. It may be cut short anywhere and run again.
 */
export function cleanUp(
  store: Store,
  journal: Journal,
  onStep: (index: number) => unknown = () => {},
): string[] {
  using tree = new Tree(store.sys, store.root)
  const saved = journal.steps.flatMap((step, index) => {
    const paths = discardStep(tree, journal, step, "committed")
    onStep(index)
    return paths
  })
  // After a crash, the Go tool may have given one of them a new owner.
  const unowned = store.read((db) =>
    journal.prune.filter((path) => ownersOf(db, path).length === 0),
  )
  const left: Item[] = []
  for (const path of unowned) {
    unless(["EACCES", "EPERM", "EROFS"], () => prune(tree, path))
    if (tree.stat(path)?.type === "dir") left.push({ type: "dir", path })
  }
  const displaced = journal.steps
    .filter(({ action }) => action !== "create")
    .map(({ path }) => path)
  flush(tree, [...displaced, ...unowned].map(parentOf))
  store.write((db) => {
    updateKeptFiles(db, left)
    dropJournal(db, journal.id)
  })
  return saved
}
