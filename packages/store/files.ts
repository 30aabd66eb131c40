import * as Schema from "effect/Schema"
import { type Database, storedJson } from "./database.ts"

/** What belongs at a root-relative path. The database stores paths with a leading slash. */
export const Item = Schema.Union([
  Schema.Struct({ type: Schema.Literal("file"), path: Schema.String, hash: Schema.String }),
  Schema.Struct({ type: Schema.Literal("dir"), path: Schema.String }),
  Schema.Struct({ type: Schema.Literal("symlink"), path: Schema.String, target: Schema.String }),
])
export type Item = typeof Item.Type

interface Row {
  path: string
  type: Item["type"]
  hash: string
  target: string
}

/** A package's files in byte order, so a directory comes before what it holds. */
export function filesOf(db: Database, name: string): Item[] {
  const sql = `SELECT ltrim(path, '/') AS path, type, hash, symlink_target AS target
               FROM package_file WHERE package_name = ? ORDER BY package_file.path`
  return db.all<Row>(sql, name).map(({ path, type, hash, target }) => {
    if (type === "file") return { type, path, hash }
    return type === "dir" ? { type, path } : { type, path, target }
  })
}

/** Several packages may own a directory; anything else has one owner at most. */
export function ownersOf(db: Database, path: string): { name: string; type: Item["type"] }[] {
  const sql = "SELECT package_name AS name, type FROM package_file WHERE path = ? ORDER BY name"
  return db.all(sql, `/${path}`)
}

/** The Go tool may record a package's files without the directories that they are in. */
export function holdsOwnedPaths(db: Database, directory: string): boolean {
  const sql = "SELECT 1 FROM package_file WHERE path > ?1 || '/' AND path < ?1 || '0' LIMIT 1"
  return db.get(sql, `/${directory}`) !== undefined
}

/** A statement's own cost is a third of a row's, so rows go in together. */
const ROWS_AT_ONCE = 64
// OR FAIL spares SQLite a journal for each statement. The error still ends the whole transaction.
const insertion = (rows: number): string =>
  `INSERT OR FAIL INTO package_file VALUES ${Array(rows).fill("(?, ?, ?, ?, ?)").join()}`
const [INSERT_ONE, INSERT_MANY] = [insertion(1), insertion(ROWS_AT_ONCE)]

export function insertFiles(db: Database, name: string, items: readonly Item[]): void {
  for (let at = 0; at < items.length;) {
    const count = items.length - at >= ROWS_AT_ONCE ? ROWS_AT_ONCE : 1
    const values: (string | null)[] = []
    for (const item of items.slice(at, (at += count))) {
      const hash = item.type === "file" ? item.hash : null
      const target = item.type === "symlink" ? item.target : null
      values.push(name, `/${item.path}`, item.type, hash, target)
    }
    db.run(count === 1 ? INSERT_ONE : INSERT_MANY, ...values)
  }
}

/**
 * Edited files, and directories in use, that stayed when their package went, each as it had been
 * shipped. A package that returns finds its baseline here, and so keeps the edit.
 */
export function keptFiles(db: Database): Item[] {
  const rows = db.all<{ entry: string }>("SELECT entry FROM ext_kept")
  return rows.map(({ entry }) => storedJson(entry, "kept files"))
}

/** Adds to the kept files, and forgets those that have an owner again. */
export function updateKeptFiles(db: Database, added: readonly Item[]): void {
  for (const item of added)
    db.run("REPLACE INTO ext_kept VALUES (?, ?)", item.path, JSON.stringify(item))
  db.run(
    "DELETE FROM ext_kept WHERE EXISTS (SELECT 1 FROM package_file WHERE path = '/' || ext_kept.path)",
  )
}

/** Owned directories that were there before any package brought them, and so outlast their owners. */
export function priorDirectories(db: Database): string[] {
  return db.all<{ path: string }>("SELECT path FROM ext_prior_directory").map(({ path }) => path)
}

/** Adds to the prior directories, and forgets those that no package owns any more. */
export function updatePriorDirectories(db: Database, added: readonly string[]): void {
  for (const path of added) db.run("INSERT OR IGNORE INTO ext_prior_directory VALUES (?)", path)
  db.run(`DELETE FROM ext_prior_directory AS prior WHERE NOT EXISTS
          (SELECT 1 FROM package_file WHERE path = '/' || prior.path AND type = 'dir')`)
}

export function deleteFiles(db: Database, name: string, items: readonly Item[]): void {
  for (const { path } of items)
    db.run("DELETE FROM package_file WHERE package_name = ? AND path = ?", name, `/${path}`)
}

/** Directories that were given a descriptor. It stays with them when their package goes or drops it. */
export function overriddenDirectories(db: Database): Map<string, Uint8Array> {
  return new Map(
    db
      .all<{ path: string; sd: Uint8Array }>("SELECT path, sd FROM ext_override")
      .map(({ path, sd }) => [path, sd]),
  )
}

export function setOverriddenDirectories(
  db: Database,
  directories: ReadonlyMap<string, Uint8Array>,
): void {
  db.run("DELETE FROM ext_override")
  for (const [path, sd] of directories) db.run("INSERT INTO ext_override VALUES (?, ?)", path, sd)
}
