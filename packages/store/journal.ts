import { type Database, storedJson } from "./database.ts"
import type { RecordedOperation } from "./history.ts"

/** The Go tool writes 1. It refuses to recover any later journal, which keeps it off ours. */
export const JOURNAL_VERSION = 2

/** A transaction that is pending, or committed with backups still to be cleared away. */
export interface Unfinished {
  readonly id: number
  readonly committed: boolean
  readonly journalVersion: number
  /** In milliseconds. */
  readonly startedAt: number
  /** Whether any path may have been changed yet, beyond staging. */
  readonly applying: boolean
  /** It is committed, and its events may not have been recorded. */
  readonly unaudited: boolean
  /** Why its rollback failed. While this is set, the root is in recovery mode. */
  readonly failure: string | null
}

/** One row of the Go tool's journal. Paths include the root, wherever it was mounted then. */
export interface GoFileAction {
  readonly action: "create" | "replace" | "remove"
  readonly final_path: string
  readonly staged_path: string | null
  readonly backup_path: string | null
}

const seconds = (now: number): number => Math.floor(now / 1000)

/** Opens a pending transaction with its whole intent, and returns its number. */
export function beginTransaction(
  db: Database,
  begun: {
    now: number
    version: string
    operations: readonly RecordedOperation[]
    intent: unknown
  },
): number {
  const sql = `INSERT INTO txn (state, started_at, started_by_version, journal_schema_version)
               VALUES ('pending', ?, ?, ?) RETURNING id`
  const { id } = db.get<{ id: number }>(sql, seconds(begun.now), begun.version, JOURNAL_VERSION)!
  for (const [
    seq,
    { name, action, from_version, to_version, repo },
  ] of begun.operations.entries()) {
    db.run(
      "INSERT INTO txn_op VALUES (?, ?, ?, ?, ?, ?, ?)",
      id,
      seq,
      name,
      action,
      from_version,
      to_version,
      repo,
    )
  }
  db.run("INSERT INTO ext_journal VALUES (?, ?)", id, JSON.stringify(begun.intent))
  db.run("INSERT INTO ext_progress (txn_id) VALUES (?)", id)
  return id
}

export function setApplying(db: Database, id: number, applying: boolean): void {
  db.run("UPDATE ext_progress SET applying = ? WHERE txn_id = ?", Number(applying), id)
}

/** After the commit, `applying` stays set until the transaction's events have been recorded. */
export function markAudited(db: Database, id: number): void {
  setApplying(db, id, false)
}

export function setFailure(db: Database, id: number, failure: string): void {
  db.run(
    "INSERT INTO ext_progress (txn_id, failure) VALUES (?1, ?2) ON CONFLICT DO UPDATE SET failure = ?2",
    id,
    failure,
  )
}

export function finishTransaction(
  db: Database,
  id: number,
  { state, now, summary }: { state: "committed" | "rolled-back"; now: number; summary: string },
): void {
  db.run(
    "UPDATE txn SET state = ?, finished_at = ?, op_summary = ? WHERE id = ?",
    state,
    seconds(now),
    summary,
    id,
  )
}

/** Forgets a transaction's intent, once nothing of it is left on disk. */
export function dropJournal(db: Database, id: number): void {
  db.run("DELETE FROM ext_journal WHERE txn_id = ?", id)
  db.run("DELETE FROM ext_progress WHERE txn_id = ?", id)
}

/** Newest first. */
export function unfinishedTransactions(db: Database): Unfinished[] {
  const sql = `SELECT id, state, journal_schema_version AS version, started_at, applying, failure
               FROM txn LEFT JOIN ext_progress ON txn_id = id
               WHERE state = 'pending' OR (state = 'committed' AND txn_id IS NOT NULL) ORDER BY id DESC`
  type Row = {
    id: number
    state: string
    version: number
    started_at: number
    applying: number
    failure: string | null
  }
  return db.all<Row>(sql).map(({ id, state, version, started_at, applying, failure }) => ({
    id,
    committed: state === "committed",
    journalVersion: version,
    startedAt: started_at * 1000,
    applying: applying === 1,
    unaudited: state === "committed" && applying === 1,
    failure,
  }))
}

export function intentOf(db: Database, id: number): unknown {
  const row = db.get<{ intent: string }>("SELECT intent FROM ext_journal WHERE txn_id = ?", id)
  return storedJson(row?.intent ?? "", `transaction ${id}`)
}

export function goFileActions(db: Database, id: number): GoFileAction[] {
  const sql =
    "SELECT action, final_path, staged_path, backup_path FROM txn_file WHERE txn_id = ? ORDER BY seq"
  return db.all(sql, id)
}
