import type { Tree } from "@peipkg/linux"
import { move, removeEntry, setAside } from "../commit/moves.ts"
import { mendSwap } from "../commit/swap.ts"
import { isLike, matches } from "../disk.ts"
import {
  type Journal,
  placeOf,
  type Remove,
  type Replace,
  type Step,
  temporary,
} from "../intent.ts"
import { isIntact } from "./revert.ts"

/** How a transaction ended, which says whose content lies under its temporary names. */
type Ending = "committed" | "rolled-back" | "accepted"

/**
 * Deletes a step's old entry, which lies at `at`. Its content is read once more: a program that had
 * it open may have written to it since it was renamed.
 */
function deleteOld(tree: Tree, step: Replace | Remove, at: string): void {
  if (step.action === "replace" && step.keep) return
  if (step.expendable && isLike(tree.stat(at), step.old)) return removeEntry(tree, at)
  const shipped = new Map(step.shipped?.map((item) => [item.path, item]))
  const inside = step.action === "replace" ? step.outgoing : []
  for (const path of [...inside.toReversed(), step.path]) {
    const [item, place] = [shipped.get(path), placeOf(step, path, at)]
    if (item === undefined || matches(tree, item, place)) removeEntry(tree, place)
  }
}

/** Clears away one step's temporary names. Returns the paths of what was set aside instead. */
export function discardStep(tree: Tree, journal: Journal, step: Step, ending: Ending): string[] {
  const { action, path } = step
  if (action === "remove" && ending === "rolled-back") return []
  if (action === "create" && ending === "committed") return []
  const saved = action === "replace" && ending === "accepted" ? mendSwap(tree, journal, path) : []
  const at = temporary(journal, path, action === "remove" ? "backup" : "staged")
  if (tree.stat(at) === undefined) return saved

  if (action === "remove") deleteOld(tree, step, at)
  else if (
    action === "replace" &&
    (ending === "committed" || (ending === "accepted" && !isIntact(tree, step, at)))
  )
    deleteOld(tree, step, at)
  else
    for (const item of step.incoming.toReversed()) removeEntry(tree, placeOf(step, item.path, at))
  // Only what the journal lists is ever deleted. Whatever is left is someone's.
  return tree.stat(at) === undefined ? saved : [...saved, setAside(tree, journal, path, at)]
}

const TEMPORARY = /\.peipkg-(?:staged|backup|moved)-(\d+)(?:-[0-9a-f]+)?$/

/** Searches the places that packages use for temporary names, ours or the Go tool's. */
export function findTemporaries(tree: Tree): { path: string; transaction: number }[] {
  const found: { path: string; transaction: number }[] = []
  function consider(path: string): void {
    const id = TEMPORARY.exec(path)?.[1]
    if (id !== undefined) found.push({ path, transaction: Number(id) })
  }
  tree.directory("").list().forEach(consider)
  for (const top of ["boot", "etc", "opt", "usr", "var"])
    for (const { path } of tree.walk(top)) consider(path)
  return found
}

/** Without a journal there is no telling which backup is the operator's, so all are set aside. */
export function saveTemporaries(tree: Tree, id: number): string[] {
  return findTemporaries(tree)
    .filter(({ transaction }) => transaction === id)
    .map(({ path }) => {
      const saved = path.replace(/\.peipkg-(?:(staged)|backup|moved)(?=[-\da-f]+$)/, (_, staged) =>
        staged ? ".peipkg-saved" : ".peipkg-older",
      )
      move(tree, path, saved)
      return saved
    })
}
