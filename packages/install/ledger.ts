import type { AuditedPackage, EventType } from "@peipkg/audit"
import {
  type Before,
  type Database,
  deletePackage,
  insertFiles,
  insertPackage,
  type InstalledPackage,
  type Marks,
  recordBefore,
  type RecordedOperation,
  setMarks,
} from "@peipkg/store"
import type { Change } from "./ownership.ts"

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
    return [{ name, action, from_version, to_version, repo: to?.standing.repo ?? null }]
  })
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
): void {
  const recorded = changes.filter(({ action }) => action !== "repair")
  const touched = new Set([...recorded.map(({ name }) => name), ...marks.keys()])
  const before = installed
    .filter(({ name }) => touched.has(name))
    .map(({ name, repo, hash, explicit, held }): Before => ({ name, repo, hash, explicit, held }))
  recordBefore(db, id, before)
  // All leave before any arrives, since a file may be moving between two of them.
  for (const { name } of recorded) deletePackage(db, name)
  for (const { name, from, to } of recorded) {
    if (to === undefined) continue
    const { manifest, manifestText, entries } = to.contents
    insertPackage(db, { ...manifest, ...to.standing, manifestText, hash: to.claim.hash }, id, now)
    insertFiles(db, name, entries)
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
  return { name, version, architecture, repo: (to?.standing ?? from!).repo ?? "" }
}

/** One event for each kind of operation in a committed transaction. */
export function eventsFor(
  changes: readonly Change[],
): { type: EventType; packages: AuditedPackage[]; reason: string }[] {
  const groups = Map.groupBy(changes, ({ action }) => EVENTS[action])
  return [...groups].map(([type, group]) => ({
    type,
    packages: group.map(audited),
    reason: summaryOf(group),
  }))
}
