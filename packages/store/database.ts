import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite"
import { StoreError } from "./errors.ts"
import { EXTENSION_VERSION, extensionSchema, SHARED_SCHEMA, SHARED_TABLES } from "./schema.ts"

/** What the store asks of SQLite. Tests wrap it to fail or crash at any statement. */
export type Connection = Pick<DatabaseSync, "exec" | "prepare" | "close" | "isTransaction">
export type Connect = (location: string | URL) => Connection

export const connectSqlite: Connect = (location) => new DatabaseSync(location, { timeout: 10_000 })

/** One connection, with its statements prepared once. Values are always bound, never spliced. */
export class Database implements Disposable {
  readonly #connection: Connection
  readonly #statements = new Map<string, StatementSync>()

  constructor(connection: Connection) {
    this.#connection = connection
  }

  /** A database in memory, with every table and no package. */
  static empty(connect: Connect): Database {
    const db = new Database(connect(":memory:"))
    db.exec(SHARED_SCHEMA + extensionSchema("main"))
    return db
  }

  /** The tables of a database that was just opened, once their versions are known to be ours. */
  checkedTables(path: string): string[] {
    // A root may be hostile, and so may the views and triggers of its database.
    this.exec("PRAGMA trusted_schema = OFF; PRAGMA temp_store = MEMORY")
    const rows = this.all<{ name: string }>("SELECT name FROM sqlite_master")
    const tables = rows.map(({ name }) => name)
    for (const [table, known] of Object.entries({ meta: "1", ext_meta: EXTENSION_VERSION })) {
      if (!tables.includes(table)) continue
      const sql = `SELECT value FROM ${table} WHERE key = 'schema_version'`
      const found = this.get<{ value: string }>(sql)?.value
      if (found === undefined) throw new StoreError("database-damaged", `${path} has no version`)
      if (found === known) continue
      const message = `${path} has schema version ${found}, and this peipkg knows ${known}`
      throw new StoreError("database-version", message)
    }
    const missing = SHARED_TABLES.find((table) => !tables.includes(table))
    if (tables.length === 0 || missing === undefined) return tables
    throw new StoreError(
      "database-damaged",
      `${path} is not peipkg's, or has lost its table ${missing}`,
    )
  }

  #statement(sql: string): StatementSync {
    let statement = this.#statements.get(sql)
    if (statement === undefined)
      this.#statements.set(sql, (statement = this.#connection.prepare(sql)))
    return statement
  }

  all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return this.#statement(sql).all(...values) as Row[]
  }

  get<Row>(sql: string, ...values: SQLInputValue[]): Row | undefined {
    return this.#statement(sql).get(...values) as Row | undefined
  }

  run(sql: string, ...values: SQLInputValue[]): void {
    this.#statement(sql).run(...values)
  }

  exec(sql: string): void {
    this.#connection.exec(sql)
  }

  /** `DEFERRED` gives a reader one snapshot; `IMMEDIATE` is for writing. */
  transaction<A>(mode: "DEFERRED" | "IMMEDIATE", work: () => A): A {
    this.#connection.exec(`BEGIN ${mode}`)
    try {
      const result = work()
      this.#connection.exec("COMMIT")
      return result
    } finally {
      if (this.#connection.isTransaction) this.#connection.exec("ROLLBACK")
    }
  }

  [Symbol.dispose](): void {
    this.#connection.close()
  }
}

/** Parses a JSON column. */
export function storedJson<A>(text: string, what: string): A {
  try {
    return JSON.parse(text) as A
  } catch {
    throw new StoreError("database-damaged", `the database's record of ${what} is unreadable`)
  }
}
