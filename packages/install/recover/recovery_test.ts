import {
  appendFileSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs"
import { Store, unfinishedTransactions } from "@peipkg/store"
import { rejected } from "@peipkg/test/errors"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { filesIn, treeOf } from "@peipkg/test/tree"
import { pkg, world } from "@peipkg/test/world"
import { expect, test } from "vitest"
import { crashStates } from "../testing/crashes.ts"
import { restore } from "../testing/image.ts"
import { mixedTransaction, stateOf } from "../testing/scenario.ts"

function sql({ root }, statement) {
  const store = new Store(root)
  using _lock = store.lock()
  store.write((db) => db.run(statement))
}

/** A root that crashed with every file in place, just before or after its commit; copied to another path. */
async function crashed(afterCommit = false) {
  const scenario = await mixedTransaction()
  const { states } = await crashStates(scenario.root, scenario.image, scenario.run)
  const commit = states.findIndex((each) => {
    restore(scenario.root, each)
    return new Store(scenario.root).read(unfinishedTransactions).some(({ committed }) => committed)
  })
  const state = states[afterCommit ? commit : commit - 1]
  const w = await world()
  restore(w.root, state)
  const staged = (dir, name) =>
    `${w.root}/${dir}/${readdirSync(`${w.root}/${dir}`).find((each) => each.startsWith(`${name}.peipkg-staged`))}`
  return Object.assign(w, { old: scenario.old, staged })
}

test("the next change rolls a pending transaction back, wherever the root is mounted now", async () => {
  const w = await crashed()
  expect(await w.installed()).toEqual(["aa 1-1", "gone 1-1"])
  await w.change({ autoremove: false })
  expect(stateOf(w.root)).toBe(w.old)
  expect(w.events.map(({ type, outcome, txn_id }) => [type, outcome, txn_id])).toEqual([
    ["peipkg.transaction-failed", "rollback", 2],
    ["peipkg.recovery", "success", 2],
  ])
  expect(await w.system.recover()).toEqual({ ok: true, transactions: [], side_effects: [] })
})

test("what the operator wrote after the crash is kept", async () => {
  const w = await crashed()
  const edits = {
    "etc/plain": "edit 1",
    "opt/added": "edit 2",
    "usr/bin/own": "edit 3",
    "opt/file-to-dir/own": "edit 4",
    "opt/gone/z": "edit 5",
  }
  writeTree(w.root, edits)
  await w.system.recover()
  expect(Object.values(filesIn(w.root))).toEqual(expect.arrayContaining(Object.values(edits)))
  expect((await w.system.verify()).ok).toBe(true)
  expect(w.warned().filter((code) => code === "file-saved")).toHaveLength(5)
})

test("a rollback follows no link, and waits for a directory that is not there", async () => {
  const w = await crashed()
  const outside = `${scratch(w.dir)}/opt`
  renameSync(`${w.root}/opt`, outside)
  symlinkSync(outside, `${w.root}/opt`)
  const before = treeOf(outside)
  expect((await rejected(w.system.recover())).code).toBe("recovery-required")
  expect(treeOf(outside)).toEqual(before)

  rmSync(`${w.root}/opt`)
  renameSync(outside, `${w.root}/opt`)
  await w.system.recover({ resolution: "rollback", authorise: ["recovery"] })
  expect(stateOf(w.root)).toBe(w.old)
})

/** The backup of one file is lost, so the rollback fails. */
async function halted() {
  const w = await crashed()
  rmSync(w.staged("opt", "moves"))
  expect((await rejected(w.system.recover())).message).toMatch(
    /rollback-mismatch.*its backup is gone/,
  )
  return w
}

test("recovery mode refuses writes, warns readers, and reports", async () => {
  const w = await halted()
  expect((await w.refused({ uninstall: ["gone"] })).code).toBe("recovery-required")
  expect((await rejected(w.system.recover())).code).toBe("recovery-required")
  expect((await rejected(w.system.recover({ resolution: "accept" }))).code).toBe(
    "authorisation-required",
  )
  await w.system.list()
  expect(w.warned()).toContain("recovery-mode")

  const report = await w.system.report()
  expect(report.pending).toMatchObject({
    txn_id: 2,
    operations: [{ name: "gone" }, { name: "aa" }, { name: "new" }],
  })
  expect(report.files).toContainEqual({ package: "aa", path: "/opt/moves", problem: "modified" })
  expect(report.temporaries.some((path) => path.startsWith("/etc/plain.peipkg-staged-2"))).toBe(
    true,
  )
  expect(report.inconsistent).toEqual([])
})

test.each([
  ["rollback", "one"],
  ["accept", "two"],
])(
  "the resolution %s ends recovery mode, and loses nothing of the operator's",
  async (resolution, plain) => {
    const w = await halted()
    await w.system.recover({ resolution, authorise: ["recovery"] })
    const files = filesIn(w.root)
    expect(files["etc/plain"]).toBe(plain)
    expect(Object.values(files)).toEqual(
      expect.arrayContaining(["mine", "mine too", "the operator's"]),
    )
    expect((await w.system.report()).temporaries).toEqual([])
    expect(
      JSON.parse(readFileSync(`${w.root}/var/log/peipkg/recovery-2.json`, "utf8")).pending.txn_id,
    ).toBe(2)
    expect(w.events.slice(-2).map(({ type }) => type)).toEqual([
      "peipkg.authorisation",
      "peipkg.recovery",
    ])
    expect((await w.change({ uninstall: ["gone"] })).txn_id).toBe(3)
  },
)

test("a displaced file that changed after the crash survives a forced rollback", async () => {
  const w = await crashed()
  appendFileSync(w.staged("opt", "unowned"), " and more")
  expect((await rejected(w.system.recover())).message).toContain("its backup has changed")
  await w.system.recover({ resolution: "rollback", authorise: ["recovery"] })
  expect(Object.values(filesIn(w.root))).toContain("the operator's and more")
})

test("a crash after the commit loses no event, and backups that cannot be cleared block nothing", async () => {
  const [w, damaged] = [await crashed(true), await crashed(true)]
  await w.system.recover()
  expect(w.events.map(({ type }) => type.slice(7))).toEqual([
    "uninstall",
    "upgrade",
    "install",
    "recovery",
  ])

  sql(damaged, "UPDATE ext_journal SET intent = '{'")
  expect((await damaged.change({ uninstall: ["new"] })).txn_id).toBe(3)
  expect((await damaged.system.recover()).ok).toBe(false)
  const confirmed = damaged.events.filter(({ reason }) => reason.endsWith("confirmed by recovery"))
  expect(confirmed.map(({ packages: [{ name, from_version }] }) => [name, from_version])).toEqual([
    ["gone", "1-1"],
    ["aa", "1-1"],
    ["new", null],
  ])
  await damaged.system.recover({ resolution: "accept", authorise: ["recovery"] })
  expect([(await damaged.system.recover()).ok, Object.values(filesIn(damaged.root))]).toEqual([
    true,
    expect.arrayContaining(["the operator's"]),
  ])
})

test("a journal of a later format is left to the operator", async () => {
  const w = await crashed()
  sql(w, "UPDATE txn SET journal_schema_version = 9 WHERE state = 'pending'")
  const before = treeOf(w.root)
  expect((await rejected(w.system.recover())).message).toContain("format 9")
  expect(treeOf(w.root)).toEqual(before)
  await w.system.recover({ resolution: "accept", authorise: ["recovery"] })
  expect(Object.values(filesIn(w.root))).toContain("the operator's")
  expect((await w.system.history())[0].state).toBe("rolled-back")
})

test("accepting a committed transaction as it is still audits it", async () => {
  const w = await crashed(true)
  await w.system.recover({ resolution: "accept", authorise: ["recovery"] })
  expect(w.events.slice(0, 3).map(({ type }) => type.slice(7))).toEqual([
    "uninstall",
    "upgrade",
    "install",
  ])
})

test("a rollback that is asked for goes as far as it can past a deleted directory", async () => {
  const w = await crashed()
  rmSync(`${w.root}/opt`, { recursive: true })
  const { transactions } = await w.system.recover({
    resolution: "rollback",
    authorise: ["recovery"],
  })
  expect(transactions).toEqual([{ txn_id: 2, outcome: "rolled-back" }])
  expect(filesIn(w.root)).toEqual({
    "etc/edited": "mine",
    "etc/kept": "mine too",
    "etc/plain": "one",
  })
  expect(w.warned()).toContain("backup-lost")
})

test("a journal with a damaged step touches nothing", async () => {
  const w = await crashed()
  sql(w, "UPDATE ext_journal SET intent = json_remove(intent, '$.steps[0].path')")
  const before = treeOf(w.root)
  expect((await rejected(w.system.recover())).message).toMatch(/journal .* is damaged: steps/)
  expect(treeOf(w.root)).toEqual(before)
})

test("the Go tool's rollback keeps a later edit anywhere, and passes over a deleted directory", async () => {
  const w = await world()
  await w.offer([pkg("aa", { "opt/a/edited": "1", "opt/a/plain": "1" })])
  await w.install("aa")
  sql(w, "INSERT INTO txn VALUES (2, 'pending', 0, NULL, '', 'go', 1)")
  sql(w, "INSERT INTO txn_op VALUES (2, 0, 'aa', 'upgrade', '1-1', '2-1', 'main')")
  for (const [seq, path] of ["opt/a/edited", "opt/a/plain", "opt/deleted/x"].entries()) {
    const names = `'/mnt/${path}', 'replace', '/mnt/${path}.peipkg-staged-2', '/mnt/${path}.peipkg-backup-2'`
    sql(w, `INSERT INTO txn_file VALUES (2, ${seq}, 'aa', ${names})`)
  }
  for (const [name, text] of Object.entries({ edited: "mine", plain: "2" }))
    writeTree(`${w.root}/opt/a`, { [name]: text, [`${name}.peipkg-backup-2`]: "1" })
  utimesSync(`${w.root}/opt/a/plain`, 0, Date.now() / 1000 - 3600)

  expect((await rejected(w.system.recover())).code).toBe("recovery-required")
  await w.system.recover({ resolution: "rollback", authorise: ["recovery"] })
  expect(filesIn(w.root)).toEqual({
    "opt/a/edited": "1",
    "opt/a/edited.peipkg-saved-2": "mine",
    "opt/a/plain": "1",
  })
})

test("a name that an earlier recovery set aside is not taken twice", async () => {
  const w = await crashed()
  writeFileSync(w.staged("etc", "plain").replace("-staged-", "-saved-"), "edit 1")
  writeTree(w.root, { "etc/plain": "edit 2" })
  await w.system.recover()
  expect(Object.values(filesIn(w.root))).toEqual(
    expect.arrayContaining(["one", "edit 1", "edit 2"]),
  )
})
