import * as fs from "node:fs"
import { thrown } from "@peipkg/test/errors"
import { scratch } from "@peipkg/test/scratch"
import { expect, onTestFinished, test, vi } from "vitest"
import { readRepoFields, Store, writeRepoFile } from "./mod.ts"

vi.mock("node:fs", { spy: true })

const count = (db) => db.get("SELECT count(*) AS n FROM meta").n

function addRow(store, key) {
  using _lock = store.lock()
  store.write((db) => db.run("INSERT INTO meta VALUES (?, '')", key))
}

test("reading creates nothing", () => {
  const root = scratch()
  expect([new Store(root).read(count), fs.readdirSync(root)]).toEqual([1, []])
})

test.each([true, false])(
  "a reader sees one snapshot across a commit (may write: %s)",
  (mayWrite) => {
    const root = scratch()
    addRow(new Store(root), "first")
    if (!mayWrite) {
      vi.mocked(fs.accessSync).mockImplementation(() => {
        throw new Error("EACCES")
      })
    }
    onTestFinished(() => vi.mocked(fs.accessSync).mockRestore())
    let runs = 0
    const seen = new Store(root).read((db) => {
      const before = count(db)
      if (runs++ === 0) addRow(new Store(root), "second")
      return [before, db.get("SELECT count(*) AS n FROM meta WHERE value = value").n]
    })
    // Without SQLite's locks it notices the writer, and starts again.
    expect([seen, runs]).toEqual(mayWrite ? [[2, 2], 1] : [[3, 3], 2])
  },
)

test("one writer at a time, and a failed write leaves nothing", () => {
  const root = scratch()
  const store = new Store(root)
  using _lock = store.lock()
  expect(thrown(() => new Store(root).lock()).code).toBe("locked")
  const twice = (db) => [1, 2].forEach(() => db.run("INSERT INTO meta VALUES ('a', '')"))
  expect([thrown(() => store.write(twice)).code, store.read(count)]).toEqual(["database-failed", 1])
})

test.each([
  ["https://host", 0o644],
  ["https://token@host", 0o600],
])("the file for %s has mode %i", (base_url, mode) => {
  const store = new Store(scratch())
  const umask = process.umask()
  writeRepoFile(store, "a", readRepoFields({ base_url }, { path: [] }))
  expect(fs.statSync(store.pathOf("config", "a.repo")).mode & 0o777).toBe(mode & ~umask)
})
