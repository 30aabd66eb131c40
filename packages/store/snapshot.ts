import { existsSync, lstatSync } from "node:fs"
import { pathToFileURL } from "node:url"
import { unless } from "@peipkg/linux"
import { Database } from "./database.ts"
import type { DatabaseFile } from "./database_file.ts"
import { checkNotBehind, recordedTransaction } from "./record.ts"
import { extensionSchema } from "./schema.ts"

/** Ways to read that write nothing, and so work on a full or read-only disk, and for any user. */
const WAYS = {
  /** The main file is complete whenever its log is empty. */
  alone: "immutable=1",
  /** With SQLite's locks, beside a writer or after a crash. */
  shared: "mode=ro&readonly_shm=1",
  /** The log's index is built in memory. No writer can come where `-shm` cannot be made. */
  unshared: "mode=ro&vfs=unix-none",
}

function chooseWay(file: DatabaseFile): keyof typeof WAYS {
  if (!file.hasLog()) return "alone"
  if (existsSync(`${file.path}-shm`)) return "shared"
  using state = file.directory()
  unless(["EROFS", "ENOSPC", "EDQUOT", "EACCES", "EPERM"], () => file.makeSideFile(state, "-shm"))
  return existsSync(`${file.path}-shm`) ? "shared" : "unshared"
}

/** It changes when a writer commits, or ends. */
function stampOf(file: DatabaseFile): string {
  const stat = lstatSync(file.path, { bigint: true, throwIfNoEntry: false })
  return `${stat?.ino} ${stat?.ctimeNs} ${file.size("-wal") > 0}`
}

/** `undefined` if there is no database, or it has no tables. */
function openReadOnly(file: DatabaseFile, way: keyof typeof WAYS): Database | undefined {
  if (file.size() === 0) return undefined
  using opened = new DisposableStack()
  const db = opened.use(
    new Database(file.connect(new URL(`?${WAYS[way]}`, pathToFileURL(file.path)))),
  )
  if (way === "unshared") db.exec("PRAGMA locking_mode = EXCLUSIVE")
  const tables = db.checkedTables(file.path)
  if (tables.length === 0) return undefined
  db.exec(extensionSchema("temp", tables))
  opened.move()
  return db
}

/** Runs queries on what is committed. A root that never had a database reads as an empty one. */
export function readSnapshot<A>(file: DatabaseFile, work: (db: Database) => A): A {
  file.checkPath()
  for (;;) {
    const [recorded, stamp] = [recordedTransaction(file), stampOf(file)]
    const way = chooseWay(file)
    try {
      const found = openReadOnly(file, way)
      if (found === undefined) file.checkNotLost()
      using db = found ?? Database.empty(file.connect)
      const result = db.transaction("DEFERRED", () => {
        checkNotBehind(file, db, recorded)
        return work(db)
      })
      // Without SQLite's locks, what was read counts only if no writer came meanwhile.
      if (way === "shared" || stampOf(file) === stamp) return result
    } catch (error) {
      if (stampOf(file) === stamp) throw error
    }
  }
}
