import { type Database, storedJson } from "./database.ts"

/** What belongs at a root-relative path. The database stores paths with a leading slash. */
export type Item =
  | { readonly type: "file"; readonly path: string; readonly hash: string }
  | { readonly type: "dir"; readonly path: string }
  | { readonly type: "symlink"; readonly path: string; readonly target: string }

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

export function insertFiles(db: Database, name: string, items: readonly Item[]): void {
  for (const item of items) {
    const hash = item.type === "file" ? item.hash : null
    const target = item.type === "symlink" ? item.target : null
    db.run(
      "INSERT INTO package_file VALUES (?, ?, ?, ?, ?)",
      name,
      `/${item.path}`,
      item.type,
      hash,
      target,
    )
  }
}

/**
 * Edited files that stayed when their package went, each as it had been shipped. A package that
 * returns finds its baseline here, and so keeps the edit instead of meeting an unowned file.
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
