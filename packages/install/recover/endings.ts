/**
 * Bringing an unfinished transaction to its end. Each function may be cut short anywhere and run
 * again, and flushes the disk before the database stops remembering what was on it.
 *
 * @module
 */
import { toPeipkgError } from "@peipkg/errors"
import { parentOf } from "@peipkg/format"
import { Tree, unless } from "@peipkg/linux"
import {
  dropJournal,
  finishTransaction,
  intentOf,
  JOURNAL_VERSION,
  ownersOf,
  setApplying,
  type Store,
  type Unfinished,
} from "@peipkg/store"
import { discardTemporaries, saveTemporaries } from "./discard.ts"
import { InstallError } from "../errors.ts"
import { flush, touchedBy } from "../commit/flush.ts"
import { rollBackGoTransaction } from "./go_journal.ts"
import { type Intent, type Journal, temporary } from "../intent.ts"
import { removeEntry, setAside } from "../commit/moves.ts"
import { restoreDescriptor, revertStep } from "./revert.ts"

export function readJournal(store: Store, { id, journalVersion }: Unfinished): Journal {
  const intent =
    journalVersion === JOURNAL_VERSION
      ? (store.read((db) => intentOf(db, id)) as Partial<Intent> | null)
      : null
  const lists = [intent?.steps, intent?.descriptors, intent?.prune, intent?.events]
  if (/^[0-9a-f]+$/.test(intent?.token ?? "") && lists.every(Array.isArray))
    return { ...(intent as Intent), id }
  throw new InstallError(
    "rollback-mismatch",
    `its journal (format ${journalVersion}) is not one that this peipkg can read`,
  )
}

function close(store: Store, id: number, now: number, summary: string): void {
  store.write((db) => {
    finishTransaction(db, id, { state: "rolled-back", now, summary })
    dropJournal(db, id)
  })
}

/**
 * Restores the state before a pending transaction. Returns the paths of what the operator has made
 * since, which were kept. With `tolerate`, a path whose backup is lost is reported and passed over.
 */
export function rollBack(
  store: Store,
  pending: Unfinished,
  {
    now,
    summary,
    tolerate,
  }: { now: number; summary: string; tolerate?: (problem: string) => void },
): string[] {
  using tree = new Tree(store.sys, store.root)
  if (pending.journalVersion === 1) {
    const saved = rollBackGoTransaction(store, tree, pending)
    close(store, pending.id, now, summary)
    return saved
  }
  const journal = readJournal(store, pending)
  const kept: string[] = []
  if (pending.applying) {
    for (const step of journal.steps.toReversed()) {
      try {
        kept.push(...revertStep(tree, journal, step))
      } catch (error) {
        const { code, message } = toPeipkgError(error)
        if (tolerate === undefined || code !== "rollback-mismatch") throw error
        tolerate(message)
        const staged = temporary(journal, step.path, "staged")
        if (tree.stat(staged) !== undefined) kept.push(setAside(tree, journal, step.path, staged))
      }
    }
    // From here on every staged name holds only staged content, and may be deleted unread.
    flush(tree, touchedBy(journal))
    store.write((db) => setApplying(db, journal.id, false))
  }
  kept.push(...discardTemporaries(tree, journal, "rolled-back"))
  for (const descriptor of journal.descriptors) restoreDescriptor(tree, descriptor)
  flush(tree, touchedBy(journal))
  close(store, journal.id, now, summary)
  return kept
}

/** After the commit: deletes backups and emptied directories. Returns the paths set aside. */
export function cleanUp(store: Store, journal: Journal): string[] {
  using tree = new Tree(store.sys, store.root)
  const saved = discardTemporaries(tree, journal, "committed")
  // After a crash, the Go tool may have given one of them a new owner.
  const prune = store.read((db) => journal.prune.filter((path) => ownersOf(db, path).length === 0))
  for (const path of prune) {
    if (tree.stat(path)?.type === "dir")
      unless(["EACCES", "EPERM", "EROFS"], () => removeEntry(tree, path))
  }
  const displaced = journal.steps
    .filter(({ action }) => action !== "create")
    .map(({ path }) => path)
  flush(tree, [...displaced, ...prune].map(parentOf))
  store.write((db) => dropJournal(db, journal.id))
  return saved
}

/** `undefined` if it cannot be read. */
export function journalOf(store: Store, unfinished: Unfinished): Journal | undefined {
  try {
    return readJournal(store, unfinished)
  } catch (error) {
    if (/^(?:rollback-mismatch|database-damaged)$/.test(toPeipkgError(error).code)) return undefined
    throw error
  }
}

/** Leaves the files as they are, and discards a transaction's journal and backups. */
export function acceptAsItIs(store: Store, unfinished: Unfinished, now: number): string[] {
  using tree = new Tree(store.sys, store.root)
  const { id, committed } = unfinished
  const journal = committed ? undefined : journalOf(store, unfinished)
  const saved = journal ? discardTemporaries(tree, journal, "accepted") : saveTemporaries(tree, id)
  flush(tree, journal ? touchedBy(journal) : saved.map(parentOf))
  if (committed) store.write((db) => dropJournal(db, id))
  else close(store, id, now, "abandoned; the files were accepted as they stood")
  return saved
}
