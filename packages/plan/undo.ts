import {
  beforeOf,
  type Database,
  type InstalledPackage,
  type Marks,
  transactions,
} from "@peipkg/store"
import { SdkError } from "./errors.ts"

/** One build that was installed before. The hash is unknown if the Go tool installed it. */
export interface Build {
  readonly name: string
  readonly version: string
  readonly repo: string | null
  readonly hash: string | null
}

/** By name, the builds that transactions have replaced or removed, the latest first. */
export function formerBuilds(db: Database): Map<string, Build[]> {
  const builds = transactions(db, 0).flatMap(({ id, state, operations }) => {
    const versions = new Map(operations.map(({ name, from_version }) => [name, from_version]))
    return (state === "committed" ? beforeOf(db, id) : []).flatMap(({ name, repo, hash }) => {
      const version = versions.get(name)
      return version ? [{ name, version, repo, hash }] : []
    })
  })
  return Map.groupBy(builds, ({ name }) => name)
}

/** What reverses one committed transaction. */
export interface Reversal {
  readonly id: number
  readonly remove: readonly string[]
  readonly restore: readonly Build[]
  readonly marks: ReadonlyMap<string, Marks>
}

/** It is refused if a later transaction has changed one of its packages. */
export function reversalOf(
  db: Database,
  which: number | "last",
  installed: readonly InstalledPackage[],
): Reversal {
  const undoable = transactions(db, 0).filter(
    ({ state, operations }) => state === "committed" && operations.length > 0,
  )
  const found = undoable.find(({ id }) => which === "last" || id === which)
  if (found === undefined) {
    throw new SdkError(
      "cannot-undo",
      which === "last"
        ? "there is no transaction to undo"
        : `there is no committed transaction ${which} to undo`,
    )
  }
  const { id, operations } = found
  const now = new Map(installed.map((each) => [each.name, each]))
  const changed = operations.find(
    ({ name, to_version }) => (now.get(name)?.version ?? null) !== to_version,
  )
  if (changed !== undefined)
    throw new SdkError(
      "cannot-undo",
      `${changed.name} has changed since transaction ${id}; undo that change first`,
    )

  const before = new Map(beforeOf(db, id).map((each) => [each.name, each]))
  const restore = operations.flatMap(({ name, from_version: version, repo }): Build[] =>
    version === null ? [] : [{ name, version, repo, hash: null, ...before.get(name) }],
  )
  // The Go tool records no marks, and everything that it installs counts as explicit.
  const marks = new Map<string, Marks>(
    restore.map(({ name }) => [name, { explicit: true, held: false }]),
  )
  for (const { name, explicit, held } of before.values()) {
    if (marks.has(name) || now.has(name))
      marks.set(name, { explicit, held: now.get(name)?.held ?? held })
  }
  return {
    id,
    remove: operations.filter(({ action }) => action === "install").map(({ name }) => name),
    restore,
    marks,
  }
}
