import * as fs from "node:fs"
import { expect, test } from "vitest"
import { rejected } from "./support/errors.ts"
import { pkg, world } from "./support/world.ts"

const RECOVERY = { authorise: ["recovery"] }

/** A root on which each name was installed by a transaction of its own. */
async function rootWith(...names) {
  const w = await world()
  await w.offer([pkg("aa"), pkg("bb"), pkg("cc")])
  for (const name of names) await w.install(name)
  return Object.assign(w, { state: (name) => `${w.root}/var/lib/peipkg/${name}` })
}

test("a root with no record and no cache is not started anew while its log shows a change", async () => {
  const w = await rootWith("aa")
  for (const name of ["db.sqlite", "record.json", "cache"])
    fs.rmSync(w.state(name), { recursive: true })
  for (const use of [
    () => w.system.list(),
    () => w.system.repos.refresh("main"),
    () => w.install("bb"),
  ])
    expect((await rejected(use())).code).toBe("database-damaged")

  const { hint } = await rejected(w.system.rebuild(RECOVERY))
  for (const place of new Set(hint.match(/var\/\w+\/peipkg/g)))
    fs.renameSync(`${w.root}/${place}`, `${w.root}/${place}.old`)
  await w.system.repos.refresh("main")
  await w.system.change({ install: ["aa"] }, { overwriteUnowned: true })
  expect(await w.installed()).toEqual(["aa 1-1"])
})

test.each([[["bb"]], [["bb", "cc"]]])("the database of a root with %j is damage", async (names) => {
  const [w, other] = [await rootWith("aa"), await rootWith(...names)]
  fs.copyFileSync(other.state("db.sqlite"), w.state("db.sqlite"))
  expect((await rejected(w.system.verify())).code).toBe("database-damaged")
  await w.system.rebuild(RECOVERY)
  expect([await w.installed(), w.warned()]).toEqual([["aa 1-1"], []])
})

test("a record that an earlier release left behind is no damage, but a rebuild says what it lacks", async () => {
  const w = await rootWith("aa")
  const record = fs.readFileSync(w.state("record.json"))
  await w.install("bb")
  await w.change({ uninstall: ["aa"] })
  fs.writeFileSync(w.state("record.json"), record)
  expect((await w.system.verify()).ok).toBe(true)
  fs.rmSync(w.state("db.sqlite"))
  await w.system.rebuild(RECOVERY)
  expect(w.warnings).toMatchObject([
    { code: "record-behind", message: expect.stringContaining("2 transactions") },
  ])
})

test("a write-ahead log full of rubbish is passed over", async () => {
  const w = await rootWith("aa")
  fs.writeFileSync(w.state("db.sqlite-wal"), "junk".repeat(2000))
  expect((await w.system.verify()).ok).toBe(true)
  await w.install("bb")
  expect(await w.installed()).toEqual(["aa 1-1", "bb 1-1"])
})
