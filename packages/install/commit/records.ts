import {
  type Before,
  type Database,
  deleteFiles,
  deletePackage,
  finishTransaction,
  insertFiles,
  type Item,
  putPackage,
  queueEffect,
  recordArchitecture,
  recordBefore,
  type RecordedOperation,
  setMarks,
  setOverriddenDirectories,
  updateKeptFiles,
  updatePriorDirectories,
} from "@peipkg/store"
import { sameItem } from "../disk.ts"
import type { Change } from "../prepare/ownership.ts"
import type { PreparedTransaction } from "../prepare/prepare.ts"
import { summaryOf } from "./events.ts"

/** A repair changes no package's record, so history holds no operation for it and undo skips it. */
export function operationsFor(changes: readonly Change[]): RecordedOperation[] {
  return changes.flatMap(({ action, name, from, to }) => {
    if (action === "repair") return []
    return {
      name,
      // The table that the Go tool shares has no word for it.
      action: action === "reinstall" ? "upgrade" : action,
      from_version: from?.version ?? null,
      to_version: to?.contents.manifest.version ?? null,
      repo: to?.provenance.repo ?? null,
    }
  })
}

/** Deletes the rows that a change outdates, and returns the items that then lack one. */
function releaseFiles(
  db: Database,
  { name, to }: Change,
  rows: readonly Item[] | undefined,
): readonly Item[] {
  if (to === undefined) deletePackage(db, name)
  if (to === undefined || rows === undefined) return to?.contents.entries ?? []
  const outdated = new Map(rows.map((item) => [item.path, item]))
  const added = to.contents.entries.filter((entry) => {
    const old = outdated.get(entry.path)
    return !(old !== undefined && sameItem(old, entry) && outdated.delete(entry.path))
  })
  deleteFiles(db, name, [...outdated.values()])
  return added
}

/** Writes the new state of every changed package, and what undoing it would need. */
function recordChanges(
  db: Database,
  id: number,
  now: number,
  { request: { changes, installed, marks }, rows }: PreparedTransaction,
): void {
  const recorded = changes.filter(({ action }) => action !== "repair")
  const touched = new Set([...recorded.map(({ name }) => name), ...marks.keys()])
  const before = installed
    .filter(({ name }) => touched.has(name))
    .map(({ name, repo, hash, explicit, held }): Before => ({ name, repo, hash, explicit, held }))
  recordBefore(db, id, before)
  // All leave before any arrives, since a file may be moving between two of them.
  const arriving = new Map(
    recorded.map((change) => [change, releaseFiles(db, change, rows.get(change.name))]),
  )
  for (const [{ name, from, to }, added] of arriving) {
    if (to === undefined) continue
    const { manifest, manifestText, envelope } = to.contents
    const source = {
      ...to.provenance,
      hash: to.expected.hash,
      unknownSigner: envelope?.fingerprint,
    }
    putPackage(db, { ...manifest, ...source, manifestText }, id, now)
    insertFiles(db, name, added)
    setMarks(db, name, from ?? { explicit: false, held: false })
  }
  for (const [name, each] of marks) setMarks(db, name, each)
}

/** The durability boundary (PSD-009 §7.4.5): all that one database transaction records. */
export function recordTransaction(
  db: Database,
  id: number,
  now: number,
  prepared: PreparedTransaction,
): void {
  const { request, arrivals, kept, descriptors, effects } = prepared
  recordChanges(db, id, now, prepared)
  recordArchitecture(db, request.architecture)
  updateKeptFiles(db, kept)
  updatePriorDirectories(db, arrivals.prior)
  setOverriddenDirectories(db, descriptors.overridden)
  for (const effect of effects) queueEffect(db, effect)
  finishTransaction(db, id, { state: "committed", now, summary: summaryOf(request.changes) })
}
