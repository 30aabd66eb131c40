import { formatTimestamp } from "@peipkg/format"
import { type Database, storedJson } from "./database.ts"
import type { Marks } from "./packages.ts"

export interface RecordedOperation {
  readonly name: string
  readonly action: "install" | "upgrade" | "downgrade" | "remove"
  readonly from_version: string | null
  readonly to_version: string | null
  readonly repo: string | null
}

export interface Transaction {
  readonly id: number
  readonly state: "pending" | "committed" | "rolled-back"
  readonly started_at: string
  readonly summary: string
  readonly operations: readonly RecordedOperation[]
}

/** A package as it stood before a transaction: what undoing it must bring back. */
export interface Before extends Marks {
  readonly name: string
  readonly repo: string | null
  readonly hash: string | null
}

export function operationsOf(db: Database, id: number): RecordedOperation[] {
  const sql = `SELECT package_name AS name, action, from_version, to_version, origin_repo AS repo
               FROM txn_op WHERE txn_id = ? ORDER BY seq`
  return db.all<RecordedOperation>(sql, id).map((row) => ({ ...row }))
}

/** Newest first; a `limit` of 0 gives all. */
export function transactions(db: Database, limit: number): Transaction[] {
  const sql =
    "SELECT id, state, started_at, op_summary AS summary FROM txn ORDER BY id DESC LIMIT ?"
  type Row = Omit<Transaction, "started_at" | "operations"> & { started_at: number }
  return db.all<Row>(sql, limit || -1).map((row) => ({
    ...row,
    started_at: formatTimestamp(row.started_at * 1000),
    operations: operationsOf(db, row.id),
  }))
}

/** The number of the last committed transaction; 0 if there is none. */
export function lastCommitted(db: Database): number {
  const sql = "SELECT id FROM txn WHERE state = 'committed' ORDER BY id DESC LIMIT 1"
  return db.get<{ id: number }>(sql)?.id ?? 0
}

/** Empty for a transaction of the Go tool. */
export function beforeOf(db: Database, id: number): Before[] {
  const row = db.get<{ before: string }>("SELECT before FROM ext_undo WHERE txn_id = ?", id)
  return storedJson(row?.before ?? "[]", `transaction ${id}`)
}

export function recordBefore(db: Database, id: number, before: readonly Before[]): void {
  db.run("INSERT INTO ext_undo VALUES (?, ?)", id, JSON.stringify(before))
}
