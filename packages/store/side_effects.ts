import type { SideEffect } from "@peipkg/format"
import type { Database } from "./database.ts"

/** A maintenance job that is owed. It is queued with the commit, and stays until it has succeeded. */
export interface PendingEffect {
  readonly effect: SideEffect
  /** The kernel version for depmod; otherwise empty. */
  readonly argument: string
}

export function pendingEffects(db: Database): PendingEffect[] {
  const rows = db.all<PendingEffect>("SELECT effect, argument FROM ext_side_effect ORDER BY 1, 2")
  return rows.map((row) => ({ ...row }))
}

export function queueEffect(db: Database, { effect, argument }: PendingEffect): void {
  db.run("INSERT OR IGNORE INTO ext_side_effect VALUES (?, ?)", effect, argument)
}

export function clearEffect(db: Database, { effect, argument }: PendingEffect): void {
  db.run("DELETE FROM ext_side_effect WHERE effect = ? AND argument = ?", effect, argument)
}
