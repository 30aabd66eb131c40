import { toPeipkgError } from "@peipkg/errors"
import {
  installedPackages,
  intentOf,
  JOURNAL_VERSION,
  operationsOf,
  type Store,
  type Unfinished,
} from "@peipkg/store"
import { decodeOr, spellPath } from "@peipkg/text/schema"
import { eventsOf } from "../commit/events.ts"
import { InstallError } from "../errors.ts"
import { Intent, type Journal, type JournalledEvent } from "../intent.ts"

export function readJournal(store: Store, { id, journalVersion }: Unfinished): Journal {
  const unreadable = (why: string): InstallError =>
    new InstallError("rollback-mismatch", `its journal (format ${journalVersion}) ${why}`)
  if (journalVersion !== JOURNAL_VERSION) throw unreadable("is not one that this peipkg can read")
  const stored = store.read((db) => intentOf(db, id))
  const intent = decodeOr(Intent, stored, "ignore", ({ path, cause }) =>
    unreadable(`is damaged: ${spellPath(path) || "it"} ${cause}`),
  )
  return { ...intent, id }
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

/**
 * What a transaction's success is audited as. Where the journal is the Go tool's or unreadable, the
 * history says it, and a package that is not installed has no architecture or hash.
 */
export function eventsOfUnfinished(
  store: Store,
  unfinished: Unfinished,
): readonly JournalledEvent[] {
  const events = journalOf(store, unfinished)?.events
  if (events !== undefined) return events
  return store.read((db) => {
    const installed = new Map(installedPackages(db).map((each) => [each.name, each]))
    return eventsOf(operationsOf(db, unfinished.id), ({ name, from_version, to_version, repo }) => {
      const [version, known] = [to_version ?? from_version ?? "", installed.get(name)]
      const hash = known?.version === version ? known.hash : null
      const architecture = known?.architecture ?? ""
      return { name, version, architecture, repo: repo ?? "", hash, from_version }
    })
  })
}
