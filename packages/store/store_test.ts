import * as fs from "node:fs"
import { DatabaseSync } from "node:sqlite"
import { thrown } from "@peipkg/test/errors"
import { memoryScratch as scratch, writeTree } from "@peipkg/test/scratch"
import { describe, expect, onTestFinished, test } from "vitest"
import { checkIntegrity, installedPackages, putPackage, sealStore, setMarks, Store } from "./mod.ts"
import { readRecord } from "./rebuild.ts"
import { SHARED_SCHEMA } from "./schema.ts"

const count = (db) => db.get("SELECT count(*) AS n FROM meta").n

function addRow(store, key) {
  using _lock = store.lock()
  store.write((db) => db.run("INSERT INTO meta VALUES (?, '')", key))
}

test("reading creates nothing", () => {
  const root = scratch()
  expect([new Store(root).read(count), fs.readdirSync(root)]).toEqual([1, []])
})

test("a reader that a commit overtakes starts again", () => {
  const root = scratch()
  addRow(new Store(root), "first")
  let runs = 0
  const seen = new Store(root).read((db) => {
    const before = count(db)
    if (runs++ === 0) addRow(new Store(root), "second")
    return [before, db.get("SELECT count(*) AS n FROM meta WHERE value = value").n]
  })
  expect([seen, runs]).toEqual([[3, 3], 2])
})

test("a reader beside a writer sees one snapshot", () => {
  const [writer, add] = [new Store(scratch()), "INSERT INTO meta VALUES (?, '')"]
  using _lock = writer.lock()
  writer.write((db) => db.run(add, "first"))
  const seen = new Store(writer.root).read((db) => {
    const before = count(db)
    writer.write((other) => other.run(add, "second"))
    return [before, db.get("SELECT count(*) AS n FROM meta WHERE value = value").n]
  })
  expect(seen).toEqual([2, 2])
})

test("one writer at a time, and a failed write leaves nothing", () => {
  const root = scratch()
  const store = new Store(root)
  using _lock = store.lock()
  expect(thrown(() => new Store(root).lock()).code).toBe("locked")
  const twice = (db) => [1, 2].forEach(() => db.run("INSERT INTO meta VALUES ('a', '')"))
  expect([thrown(() => store.write(twice)).code, store.read(count)]).toEqual(["database-failed", 1])
})

test("the refusal names the holder of the lock", () => {
  const store = new Store(scratch())
  using _lock = store.lock()
  expect(thrown(() => new Store(store.root).lock()).message).toContain(`process ${process.pid} (`)
})

test.each([0o077, 0o000])("state has fixed modes under the umask %o", (mask) => {
  const store = new Store(`${scratch()}/new/root`)
  const umask = process.umask(mask)
  onTestFinished(() => void process.umask(umask))
  using _lock = store.lock()
  store.write(count)
  store.writeFile("cache", "a", "")
  const paths = ["..", ...fs.readdirSync(store.root, { recursive: true })]
  const modes = Object.groupBy(paths, (path) =>
    (fs.statSync(`${store.root}/${path}`).mode & 0o777).toString(8),
  )
  expect(Object.keys(modes)).toEqual(["600", "644", "755"])
  expect([modes[600], modes[644].length]).toEqual([["var/lib/peipkg/lock"], 5])
})

const BUILD = { name: "aa", version: "1-1", architecture: "noarch", repo: null, signer: null }

function install(store, name, now = 0) {
  using _lock = store.lock()
  store.write((db) => {
    const sql = "INSERT INTO txn VALUES (NULL, 'committed', ?1, ?1, '', '0', 2) RETURNING id"
    const { id } = db.get(sql, now)
    putPackage(db, { ...BUILD, name, hash: "0".repeat(64), manifestText: "{}" }, id, now * 1000)
    setMarks(db, name, { explicit: false, held: true })
  })
}

test("the record follows each commit, and no failed one", () => {
  const store = new Store(scratch())
  install(store, "aa")
  using _lock = store.lock()
  const failing = (db) => [db.run("DELETE FROM package"), db.run("nonsense")]
  expect(() => store.write(failing)).toThrow("syntax")
  expect(readRecord(store)).toMatchObject({
    transaction: 1,
    packages: [{ ...BUILD, explicit: false, held: true }],
  })
  store.write((db) => db.run("DELETE FROM package"))
  expect(readRecord(store).packages).toEqual([])
})

describe("a database that is", () => {
  const replace = (path, sql) => {
    fs.rmSync(path)
    using db = new DatabaseSync(path)
    db.exec(sql)
  }
  test.each(
    Object.entries({
      deleted: (path) => fs.rmSync(path),
      emptied: (path) => fs.truncateSync(path),
      "cut short": (path) => fs.truncateSync(path, 8192),
      overwritten: (path) => fs.writeFileSync(path, "junk".repeat(2000)),
      "another program's": (path) => replace(path, "CREATE TABLE notes (text)"),
      "without tables": (path) => replace(path, "PRAGMA journal_mode = WAL"),
      "started anew by the Go tool": (path) => replace(path, SHARED_SCHEMA),
      "an older copy": (path, older) => fs.writeFileSync(path, older),
    }),
  )("%s is neither read nor written", (_, harm) => {
    const store = new Store(scratch())
    install(store, "aa")
    const older = fs.readFileSync(store.database.path)
    install(store, "bb")
    harm(store.database.path, older)
    for (const use of [() => install(store, "cc"), () => store.read(installedPackages)])
      expect(thrown(use).code).toBe("database-damaged")
    expect(readRecord(store).packages).toHaveLength(2)
  })

  test("damaged in one page of an index fails the full check", () => {
    const store = new Store(scratch())
    install(store, "aa")
    checkIntegrity(store)
    const sql = "SELECT rootpage FROM sqlite_master WHERE name = 'idx_package_file_path'"
    const end = store.read((db) => db.get(sql)).rootpage * 4096
    const { path } = store.database
    fs.writeFileSync(path, fs.readFileSync(path).fill(0xff, end - 4096, end))
    expect(store.read(installedPackages)).toHaveLength(1)
    expect(thrown(() => checkIntegrity(store)).code).toBe("database-damaged")
  })

  test("missing from a root of an earlier release is lost, but a copied cache is no sign of that", () => {
    const cache = { "var/lib/peipkg/cache/main.active.json": "{}" }
    const used = new Store(writeTree(scratch(), { ...cache, "var/lib/peipkg/lock": "" }))
    expect(thrown(() => install(used, "aa")).code).toBe("database-damaged")
    expect(thrown(() => readRecord(used)).code).toBe("record-unusable")
    const seeded = new Store(writeTree(scratch(), cache))
    install(seeded, "aa")
    expect(seeded.read(installedPackages)).toHaveLength(1)
  })
})

test("sealed state has the same bytes whenever and however it was written", () => {
  const sealed = (now, detours) => {
    const store = new Store(scratch())
    for (let i = 0; i < detours; i++) {
      addRow(store, "x".repeat(9000))
      using _lock = store.lock()
      store.write((db) => db.run("DELETE FROM meta WHERE value = ''"))
    }
    install(store, "aa", now)
    sealStore(store, 5000)
    using state = store.find("state")
    return state
      .list()
      .map((name) => [name, Buffer.from(state.readFile(name, 1e6)).toString("hex")])
  }
  expect(sealed(1, 0)).toEqual(sealed(99, 3))
  expect(sealed(1, 0).map(([name]) => name)).toEqual(["db.sqlite", "record.json"])
})
