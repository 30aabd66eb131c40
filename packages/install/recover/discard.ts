import type { Tree } from "@peipkg/linux"
import { type Journal, placeOf, type Step, temporary } from "../intent.ts"
import { mendSwap, move, removeEntry, setAside } from "../commit/moves.ts"
import { isIntact } from "./revert.ts"

/** How a transaction ended, which says whose content lies under its temporary names. */
export type Ending = "committed" | "rolled-back" | "accepted"

function discardStep(tree: Tree, journal: Journal, step: Step, ending: Ending): string[] {
  if (step.action === "remove") {
    if (ending !== "rolled-back") removeEntry(tree, temporary(journal, step.path, "backup"))
    return []
  }
  if (step.action === "create" && ending === "committed") return []
  if (step.action === "replace" && ending === "accepted") mendSwap(tree, journal, step.path)
  const staged = temporary(journal, step.path, "staged")
  if (tree.stat(staged) === undefined) return []

  const swapped = ending === "committed" || (ending === "accepted" && !isIntact(tree, step, staged))
  if (step.action === "replace" && swapped) {
    if (step.keep) return [setAside(tree, journal, step.path, staged)]
    for (const path of step.outgoing.toReversed())
      removeEntry(tree, placeOf(step, { path }, staged))
    removeEntry(tree, staged)
  } else {
    for (const item of step.incoming.toReversed()) removeEntry(tree, placeOf(step, item, staged))
  }
  // Only what the journal lists is ever deleted. A directory that holds more is someone's.
  return tree.stat(staged) === undefined ? [] : [setAside(tree, journal, step.path, staged)]
}

/** Clears away a transaction's temporary names. Returns the paths of what was set aside instead. */
export function discardTemporaries(tree: Tree, journal: Journal, ending: Ending): string[] {
  return journal.steps.flatMap((step) => discardStep(tree, journal, step, ending))
}

const TEMPORARY = /\.peipkg-(?:staged|backup)-(\d+)(?:-[0-9a-f]+)?$/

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
      const saved = path.replace(/\.peipkg-(?:(staged)|backup)(?=[-\da-f]+$)/, (_, staged) =>
        staged ? ".peipkg-saved" : ".peipkg-older",
      )
      move(tree, path, saved)
      return saved
    })
}
