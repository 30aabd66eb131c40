import { Database } from "./database.ts"
import type { DatabaseFile } from "./database_file.ts"
import { checkNotBehind, recordedTransaction, RecordKeeper } from "./record.ts"
import { extensionSchema, SHARED_SCHEMA } from "./schema.ts"

/** The lock holder's connection. Every write also brings the record up to date. */
export class Writer implements Disposable {
  readonly #held: DisposableStack
  readonly #db: Database
  readonly #record: RecordKeeper

  constructor(file: DatabaseFile) {
    file.checkPath()
    using held = new DisposableStack()
    const state = held.use(file.directory())
    if (file.size() === 0) {
      file.checkNotLost()
      file.create(state)
    }
    file.makeSideFile(state, "-shm")
    file.makeSideFile(state, "-wal")
    const db = held.use(new Database(file.connect(file.path)))
    const tables = db.checkedTables(file.path)
    if (tables.length === 0) file.checkNotLost()
    else checkNotBehind(file, db, recordedTransaction(file))
    this.#record = new RecordKeeper(state)

    db.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -16384")
    const missing = (tables.length === 0 ? SHARED_SCHEMA : "") + extensionSchema("main", tables)
    if (missing !== "") db.transaction("IMMEDIATE", () => db.exec(missing))
    this.#db = db
    this.#held = held.move()
  }

  read<A>(work: (db: Database) => A): A {
    return this.#db.transaction("DEFERRED", () => work(this.#db))
  }

  write<A>(work: (db: Database) => A): A {
    using _unpublished = { [Symbol.dispose]: () => this.#record.discard() }
    const result = this.#db.transaction("IMMEDIATE", () => {
      const done = work(this.#db)
      this.#record.stage(this.#db)
      return done
    })
    this.#record.publish()
    return result
  }

  [Symbol.dispose](): void {
    this.#held.dispose()
  }
}
