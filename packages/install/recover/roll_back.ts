/**
 * Ending a transaction that was not committed. Each function may be cut short anywhere and run
 * again, and flushes the disk before the database stops remembering what was on it.
 *
 * @module
 */
import { toPeipkgError } from "@peipkg/errors"
import { parentOf } from "@peipkg/format"
import { Tree } from "@peipkg/linux"
import {
  dropJournal,
  finishTransaction,
  setApplying,
  type Store,
  type Unfinished,
} from "@peipkg/store"
import { quote } from "@peipkg/text"
import { flush, touchedBy } from "../commit/flush.ts"
import { setAside } from "../commit/moves.ts"
import { InstallError } from "../errors.ts"
import { type Journal, type Step, temporary } from "../intent.ts"
import { discardStep, saveTemporaries } from "./discard.ts"
import { rollBackGoTransaction } from "./go_journal.ts"
import { journalOf, readJournal } from "./journal.ts"
import { restoreDescriptor, revertStep } from "./revert.ts"

export interface RollBackOptions {
  /** For the history. */
  readonly summary: string
  /**
   * What does not stop it. After a crash, a directory may be missing only because its filesystem is
   * not mounted yet, so by default everything does.
   */
  readonly passOver?: "deleted-directories" | "all-losses"
}

/** What an ending did not do by the book. */
export interface Remarks {
  /** Paths of what the operator made, which was kept. */
  readonly saved: string[]
  /** What could not be restored, in words. */
  readonly lost: string[]
}

function close(store: Store, id: number, now: number, summary: string): void {
  store.write((db) => {
    finishTransaction(db, id, { state: "rolled-back", now, summary })
    dropJournal(db, id)
  })
}

function revertSteps(tree: Tree, journal: Journal, { passOver }: RollBackOptions): Remarks {
  const [saved, lost] = [[] as string[], new Set<string>()]
  function revert(step: Step): void {
    const parent = parentOf(step.path)
    if (tree.find(parent) === undefined) {
      const problem = `the directory ${quote(`/${parent}`)} is gone, or not mounted`
      if (passOver === undefined) throw new InstallError("rollback-mismatch", problem)
      return void lost.add(problem)
    }
    try {
      saved.push(...revertStep(tree, journal, step))
    } catch (error) {
      const { code, message } = toPeipkgError(error)
      if (passOver !== "all-losses" || code !== "rollback-mismatch") throw error
      lost.add(message)
      const staged = temporary(journal, step.path, "staged")
      if (tree.stat(staged) !== undefined) saved.push(setAside(tree, journal, step.path, staged))
    }
  }
  journal.steps.toReversed().forEach(revert)
  return { saved, lost: [...lost] }
}

/** Restores the state before a pending transaction. */
export function rollBack(
  store: Store,
  pending: Unfinished,
  now: number,
  options: RollBackOptions,
): Remarks {
  using tree = new Tree(store.sys, store.root)
  if (pending.journalVersion === 1) {
    const saved = rollBackGoTransaction(store, tree, pending, options.passOver !== undefined)
    close(store, pending.id, now, options.summary)
    return { saved, lost: [] }
  }
  const journal = readJournal(store, pending)
  const remarks: Remarks = pending.applying
    ? revertSteps(tree, journal, options)
    : { saved: [], lost: [] }
  if (pending.applying) {
    // From here on every staged name holds only staged content, and may be deleted unread.
    flush(tree, touchedBy(journal))
    // These go first, to make room on a full disk. Reverting again would not miss them.
    for (const step of journal.steps) {
      if (step.action === "replace" && step.incoming.length === 1)
        remarks.saved.push(...discardStep(tree, journal, step, "rolled-back"))
    }
    store.write((db) => setApplying(db, journal.id, false))
  }
  for (const step of journal.steps)
    remarks.saved.push(...discardStep(tree, journal, step, "rolled-back"))
  for (const descriptor of journal.descriptors) {
    if (options.passOver === undefined || tree.stat(descriptor.path) !== undefined)
      restoreDescriptor(tree, descriptor)
  }
  flush(tree, touchedBy(journal))
  close(store, journal.id, now, options.summary)
  return remarks
}

/** Leaves the files as they are, and discards a transaction's journal and backups. */
export function acceptAsItIs(store: Store, unfinished: Unfinished, now: number): Remarks {
  using tree = new Tree(store.sys, store.root)
  const { id, committed } = unfinished
  const journal = committed ? undefined : journalOf(store, unfinished)
  const saved =
    journal?.steps.flatMap((step) => discardStep(tree, journal, step, "accepted")) ??
    saveTemporaries(tree, id)
  flush(tree, journal ? touchedBy(journal) : saved.map(parentOf))
  if (committed) store.write((db) => dropJournal(db, id))
  else close(store, id, now, "abandoned; the files were accepted as they stood")
  return { saved, lost: [] }
}
