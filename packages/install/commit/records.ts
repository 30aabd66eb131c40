import type { AuditedPackage, EventType } from "@peipkg/audit"
import {
  type Before,
  type Database,
  deleteFiles,
  deletePackage,
  insertFiles,
  type Item,
  putPackage,
  type InstalledPackage,
  type Marks,
  recordBefore,
  type RecordedOperation,
  setMarks,
} from "@peipkg/store"
import { sameItem } from "../disk.ts"
import type { JournalledEvent } from "../intent.ts"
import type { Change } from "../prepare/ownership.ts"

const PAST = {
  install: "installed",
  upgrade: "upgraded",
  downgrade: "downgraded",
  remove: "removed",
  repair: "repaired",
}

/** `2 installed, 1 removed`. */
export function summaryOf(changes: readonly Change[]): string {
  const groups = Map.groupBy(changes, ({ action }) => PAST[action])
  return [...groups].map(([past, { length }]) => `${length} ${past}`).join(", ")
}

/** A repair changes no package's record, so history holds no operation for it and undo skips it. */
export function operationsFor(changes: readonly Change[]): RecordedOperation[] {
  return changes.flatMap(({ action, name, from, to }) => {
    if (action === "repair") return []
    const [from_version, to_version] = [
      from?.version ?? null,
      to?.contents.manifest.version ?? null,
    ]
    return [{ name, action, from_version, to_version, repo: to?.provenance.repo ?? null }]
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
export function recordChanges(
  db: Database,
  { id, now }: { id: number; now: number },
  {
    changes,
    installed,
    marks,
  }: {
    changes: readonly Change[]
    installed: readonly InstalledPackage[]
    marks: ReadonlyMap<string, Marks>
  },
  rows: ReadonlyMap<string, readonly Item[]>,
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
    const { manifest, manifestText } = to.contents
    putPackage(db, { ...manifest, ...to.provenance, manifestText, hash: to.claim.hash }, id, now)
    insertFiles(db, name, added)
    setMarks(db, name, from ?? { explicit: false, held: false })
  }
  for (const [name, each] of marks) setMarks(db, name, each)
}

const EVENTS: Record<Change["action"], EventType> = {
  install: "peipkg.install",
  repair: "peipkg.install",
  upgrade: "peipkg.upgrade",
  downgrade: "peipkg.upgrade",
  remove: "peipkg.uninstall",
}

function audited({ name, from, to }: Change): AuditedPackage {
  const { version, architecture } = to?.contents.manifest ?? from!
  return { name, version, architecture, repo: (to?.provenance ?? from!).repo ?? "" }
}

/** One event for each kind of operation in a committed transaction. */
export function eventsFor(changes: readonly Change[]): JournalledEvent[] {
  const groups = Map.groupBy(changes, ({ action }) => EVENTS[action])
  return [...groups].map(([type, group]) => ({
    type,
    packages: group.map(audited),
    reason: summaryOf(group),
  }))
}
