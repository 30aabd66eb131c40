import type { Database } from "./database.ts"
import { StoreError } from "./errors.ts"
import { RECORD } from "./places.ts"
import { MAX_RECORD_BYTES } from "./record.ts"
import type { Store } from "./store.ts"

interface RecordedVersions {
  readonly transaction: number
  readonly versions: ReadonlyMap<string, string>
}

type Row = { name: string; version: string }

const versionsOf = (rows: readonly Row[]): Map<string, string> =>
  new Map(rows.map(({ name, version }) => [name, version]))

/** `undefined` if there is no usable record, which is no fault of the database: the next write makes one. */
export function recordedVersions(store: Store): RecordedVersions | undefined {
  try {
    const text = Buffer.from(store.readFile("state", RECORD, MAX_RECORD_BYTES) ?? []).toString()
    const { transaction, packages } = JSON.parse(text) as { transaction: number; packages: Row[] }
    return { transaction: Number(transaction), versions: versionsOf(packages) }
  } catch {
    return undefined
  }
}

/** Each difference from the record must come from a later transaction, or the database is another root's. */
export function checkFollowsRecord(
  path: string,
  db: Database,
  { transaction, versions }: RecordedVersions,
): void {
  const installed = versionsOf(db.all<Row>("SELECT name, version FROM package"))
  const sql = "SELECT package_name AS name FROM txn_op WHERE txn_id > ?"
  const changed = new Set(db.all<{ name: string }>(sql, transaction).map(({ name }) => name))
  const odd = [...versions.keys(), ...installed.keys()].find(
    (name) => versions.get(name) !== installed.get(name) && !changed.has(name),
  )
  if (odd === undefined) return
  const message = `${path} disagrees with this root's record about ${odd}, so it was replaced or altered`
  const hint = `${StoreError.hints["database-damaged"]} If you put it there on purpose, delete ${RECORD} beside it.`
  throw new StoreError("database-damaged", message, { hint })
}
