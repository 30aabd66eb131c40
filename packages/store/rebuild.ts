/**
 * Making a lost database again from `record.json`.
 *
 * @module
 */
import { messageOf } from "@peipkg/errors"
import { decodeOr, integer, spellPath } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"
import { Database } from "./database.ts"
import { SIDE_FILES } from "./database_file.ts"
import { StoreError } from "./errors.ts"
import { insertFiles, type Item } from "./files.ts"
import { lastLoggedTransaction } from "./logged_changes.ts"
import { putPackage, recordArchitecture, setMarks } from "./packages.ts"
import { DATABASE, PLACES, RECORD } from "./places.ts"
import { MAX_RECORD_BYTES, RECORDED_TABLES, recordOf } from "./record.ts"
import { Store } from "./store.ts"
import { VERSION } from "./version.ts"

const Sha256 = Schema.String.check(Schema.isPattern(/^[0-9a-f]{64}$/, { expected: "a SHA-256" }))

const RecordedBuild = Schema.Struct({
  name: Schema.String,
  version: Schema.String,
  architecture: Schema.String,
  repo: Schema.NullOr(Schema.String),
  hash: Schema.NullOr(Sha256),
  signer: Schema.NullOr(Schema.String),
  installed_at: Schema.Int,
  explicit: Schema.Boolean,
  held: Schema.Boolean,
})
export type RecordedBuild = typeof RecordedBuild.Type

const Cell = Schema.Union([
  Schema.String,
  Schema.Number,
  Schema.Null,
  Schema.Struct({ base64: Schema.String }),
])

const RootRecord = Schema.Struct({
  schema_version: Schema.Literal(1),
  transaction: integer(0),
  architecture: Schema.NullOr(Schema.String),
  packages: Schema.Array(RecordedBuild),
  tables: Schema.Record(Schema.String, Schema.Array(Schema.Array(Cell))),
})
export type RootRecord = typeof RootRecord.Type

const unusable = (store: Store, why: string): StoreError =>
  new StoreError("record-unusable", `${store.database.recordPath} ${why}`)

export function readRecord(store: Store): RootRecord {
  const bytes = store.readFile("state", RECORD, MAX_RECORD_BYTES)
  if (bytes === undefined)
    throw unusable(store, "is missing; a root gains it at its first change by this release")
  try {
    const value: unknown = JSON.parse(Buffer.from(bytes).toString())
    return decodeOr(
      RootRecord,
      value,
      "ignore",
      ({ path, cause }) => new Error(`${spellPath(path) || "it"} ${cause}`),
    )
  } catch (error) {
    throw unusable(store, `is damaged: ${messageOf(error)}`)
  }
}

/** How many transactions an earlier release, which keeps no record, has logged since this one was written. */
export function transactionsSince({ sys, root }: Store, record: RootRecord): number {
  return Math.max(0, lastLoggedTransaction(sys, root) - record.transaction)
}

/** A recorded build, with what its package file says. */
export interface RecoveredBuild extends RecordedBuild {
  readonly manifestText: string
  readonly files: readonly Item[]
}

/**
 * The root as its record has it: its own files, and a database in memory that knows the repositories,
 * so that packages can be found in the usual way. The root's database changes only at {@link finish}.
 */
export class RebuildingStore extends Store implements Disposable {
  readonly #db: Database
  readonly #record: RootRecord

  /** The lock of `lost` must be held. */
  constructor(lost: Store, record: RootRecord) {
    super(lost.root, lost.sys, lost.database.connect)
    this.#record = record
    this.#db = Database.empty(this.database.connect)
    try {
      this.#restoreRows()
    } catch (error) {
      this.#db[Symbol.dispose]()
      throw unusable(this, `is damaged: ${messageOf(error)}`)
    }
  }

  #restoreRows(): void {
    const { architecture, tables } = this.#record
    if (architecture !== null) recordArchitecture(this.#db, architecture)
    for (const table of RECORDED_TABLES) {
      for (const row of tables[table] ?? []) {
        const values = row.map((cell) =>
          typeof cell === "object" && cell !== null ? Buffer.from(cell.base64, "base64") : cell,
        )
        this.#db.run(`INSERT INTO ${table} VALUES (${row.map(() => "?").join()})`, ...values)
      }
    }
  }

  override lock(): Disposable {
    return new DisposableStack()
  }

  override read<A>(work: (db: Database) => A): A {
    return this.write(work)
  }

  override write<A>(work: (db: Database) => A): A {
    return this.database.explaining(() => this.#db.transaction("DEFERRED", () => work(this.#db)))
  }

  /** Puts the new database in place. Gives the path at which the damaged one is kept, if there was one. */
  finish(builds: readonly RecoveredBuild[], now: number): { id: number; kept: string | undefined } {
    const id = this.#record.transaction + transactionsSince(this, this.#record) + 1
    this.write((db) => {
      const sql = "INSERT INTO txn VALUES (?1, 'committed', ?2, ?2, 'database rebuilt', ?3, 2)"
      db.run(sql, id, Math.floor(now / 1000), VERSION)
      for (const build of builds) {
        putPackage(db, build, id, build.installed_at * 1000)
        insertFiles(db, build.name, build.files)
        setMarks(db, build.name, build)
      }
    })

    using state = this.database.directory()
    const names = state.list()
    let number = 1
    while (names.some((name) => name.startsWith(`${DATABASE}.damaged-${number}`))) number++
    const kept = `${DATABASE}.damaged-${number}`
    const setAside = (): void => {
      for (const suffix of ["", ...SIDE_FILES].filter((each) => state.stat(DATABASE + each)))
        state.at(kept, () =>
          state.sys.rename(state.fd, DATABASE + suffix, kept + suffix, "replace"),
        )
    }
    this.database.explaining(() => this.database.replace(state, this.#db, setAside))
    state.writeFile(RECORD, this.read(recordOf))
    return { id, kept: names.includes(DATABASE) ? `/${PLACES.state}/${kept}` : undefined }
  }

  [Symbol.dispose](): void {
    this.#db[Symbol.dispose]()
  }
}
