import { accessSync, constants, existsSync, statSync } from "node:fs"
import { dirname } from "node:path"
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite"
import { pathToFileURL } from "node:url"
import { messageOf, SystemError } from "@peipkg/errors"
import { StoreError } from "./errors.ts"
import { EXTENSION_VERSION, extensionSchema, SHARED_SCHEMA } from "./schema.ts"

/** What the store asks of SQLite. Tests wrap it to fail or crash at any statement. */
export type Connection = Pick<DatabaseSync, "exec" | "prepare" | "close" | "isTransaction">
export type Connect = (location: string | URL) => Connection

export const connectSqlite: Connect = (location) => new DatabaseSync(location, { timeout: 10_000 })

const SQLITE = { readOnly: 8, corrupt: 11, full: 13, cannotOpen: 14, notADatabase: 26 }

/** Gives SQLite's failures our codes; any other error passes through. */
export function translate(error: unknown, path: string): unknown {
  const code = (error as { errcode?: number }).errcode
  if (code === undefined) return error
  const [message, extras] = [`${path}: ${messageOf(error)}`, { cause: error }]
  switch (code & 0xff) {
    case SQLITE.full:
      return new SystemError("no-space", message, extras)
    case SQLITE.readOnly:
    case SQLITE.cannotOpen:
      return new SystemError("permission-denied", message, extras)
    case SQLITE.corrupt:
    case SQLITE.notADatabase:
      return new StoreError("database-damaged", message, extras)
    default:
      return new StoreError("database-failed", message, extras)
  }
}

function mayWrite(path: string): boolean {
  try {
    for (const each of [path, dirname(path)]) accessSync(each, constants.W_OK)
    return true
  } catch {
    return false
  }
}

/** One connection, with its statements prepared once. Values are always bound, never spliced. */
export class Database {
  readonly #connection: Connection
  /** Set if it reads without SQLite's locks: whether a writer may have come since it was opened. */
  disturbed: (() => boolean) | undefined
  readonly #statements = new Map<string, StatementSync>()

  private constructor(connection: Connection) {
    this.#connection = connection
  }

  /** Opens for reading, changing nothing. A root without a database reads as an empty one. */
  static forReading(connect: Connect, path: string): Database {
    if (existsSync(path)) {
      // Reading in WAL mode means creating two files. Who cannot, reads the main file alone, which
      // is complete whenever no log lies beside it.
      const stamp = (): string =>
        `${existsSync(`${path}-wal`)} ${statSync(path, { bigint: true }).ctimeNs}`
      const opened = stamp()
      const alone = !mayWrite(path) && opened.startsWith("false")
      const db = new Database(connect(alone ? new URL("?immutable=1", pathToFileURL(path)) : path))
      if (alone) db.disturbed = () => stamp() !== opened
      const filled = db.#setUp(path, ({ shared, extension }) => {
        if (shared && !extension) db.#connection.exec(extensionSchema("temp"))
        return shared
      })
      if (filled) return db
      db.close()
    }
    const empty = new Database(connect(":memory:"))
    empty.#connection.exec(SHARED_SCHEMA + extensionSchema("main"))
    return empty
  }

  /** Opens for writing, creating what is missing. The caller holds the root's lock. */
  static forWriting(connect: Connect, path: string): Database {
    const db = new Database(connect(path))
    db.#setUp(path, ({ shared, extension }) => {
      db.#connection.exec(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -16384",
      )
      const missing = (shared ? "" : SHARED_SCHEMA) + extensionSchema("main")
      if (!extension) db.transaction("IMMEDIATE", () => db.#connection.exec(missing))
    })
    return db
  }

  /** Tells `prepare` which tables exist, once their versions are known to be ours. */
  #setUp<A>(path: string, prepare: (found: { shared: boolean; extension: boolean }) => A): A {
    try {
      // A root may be hostile, and so may the views and triggers of its database.
      this.#connection.exec("PRAGMA trusted_schema = OFF; PRAGMA temp_store = MEMORY")
      return prepare(this.#checkVersions(path))
    } catch (error) {
      this.close()
      throw error
    }
  }

  #checkVersions(path: string): { shared: boolean; extension: boolean } {
    const tables = this.all<{ name: string }>("SELECT name FROM sqlite_master").map(
      (row) => row.name,
    )
    const check = (table: "meta" | "ext_meta", known: string): boolean => {
      if (!tables.includes(table)) return false
      const found = this.get<{ value: string }>(
        `SELECT value FROM ${table} WHERE key = 'schema_version'`,
      )
      if (found?.value === known) return true
      const message = `${path} has schema version ${found?.value}, and this peipkg knows ${known}`
      throw new StoreError("database-version", message)
    }
    const shared = check("meta", "1")
    if (!shared && tables.length > 0)
      throw new StoreError("database-damaged", `${path} is not peipkg's`)
    return { shared, extension: check("ext_meta", EXTENSION_VERSION) }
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

  close(): void {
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
