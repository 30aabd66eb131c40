import * as fs from "node:fs"
import { errnoError, nativeSyscalls } from "@peipkg/linux"
import { Kernel } from "@peipkg/linux/kernel"
import { primaryArchitecture, recordArchitecture, Store } from "@peipkg/store"
import * as Layer from "effect/Layer"
import { describe, expect, test } from "vitest"
import { rejected } from "./support/errors.ts"
import { sha256, testKey } from "./support/packages.ts"
import { writeTree } from "./support/scratch.ts"
import { filesIn, treeOf } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

const TOOL = pkg(
  "tool",
  { "usr/bin/tool": "t", "etc/tool.conf": "default" },
  { dependencies: ["lib"] },
)
const LIB = pkg("lib", { "usr/share/lib/data": "l", "usr/share/lib/link": "-> data" })
const RECOVERY = { authorise: ["recovery"] }

async function installed() {
  const w = await world()
  await w.offer([TOOL, LIB])
  await w.install("tool")
  const published = (name) => fs.globSync(`${w.repoDir()}/**/${name}_*.peipkg`)[0]
  return Object.assign(w, {
    database: `${w.root}/var/lib/peipkg/db.sqlite`,
    problems: async () =>
      (await w.system.verify()).problems.map((each) => `${each.problem} ${each.path}`),
    modeOf: (path) => fs.statSync(`${w.root}/${path}`).mode & 0o7777,
    /** Takes a package's file off the server and out of the cache, and gives its new path and its hash. */
    async withdraw(name) {
      const path = `${w.dir}/${name}.peipkg`
      fs.renameSync(published(name), path)
      await w.system.clean()
      return { path, hash: sha256(fs.readFileSync(path)) }
    },
  })
}

describe("modes", () => {
  test.each([0o644, 0o655, 0o4755, 0o2755])(
    "%o is damage, and is mended with no package",
    async (mode) => {
      const w = await installed()
      await w.withdraw("tool")
      fs.chmodSync(`${w.root}/usr/bin/tool`, mode)
      expect([(await w.system.verify()).ok, await w.problems()]).toEqual([
        false,
        ["wrong-mode /usr/bin/tool"],
      ])
      const plan = await w.system.plan({ repair: "all" })
      expect([plan.mends.length, w.modeOf("usr/bin/tool")]).toEqual([1, mode])
      await w.system.apply(plan)
      expect([w.modeOf("usr/bin/tool"), await w.problems()]).toEqual([0o755, []])
      expect(w.events.at(-1)).toMatchObject({
        type: "peipkg.install",
        packages: [{ name: "tool" }],
      })
    },
  )

  test("a filesystem that keeps no modes has no wrong ones, and says that it holds no links", async () => {
    const fat = {
      ...nativeSyscalls,
      space: (fd) => ({ ...nativeSyscalls.space(fd), keepsModes: false }),
      symlink() {
        throw errnoError("EPERM", "symlink")
      },
    }
    const w = await world({ plugins: [{ name: "fat", layer: Layer.succeed(Kernel, fat) }] })
    await w.offer([pkg("aa"), LIB])
    await w.install("aa")
    fs.chmodSync(`${w.root}/usr/share/aa/version`, 0o644)
    expect((await w.system.verify()).ok).toBe(true)
    expect((await w.refused({ install: ["lib"] })).code).toBe("links-unsupported")
  })

  test("a tighter mode, and any mode under etc, is the operator's", async () => {
    const w = await installed()
    fs.chmodSync(`${w.root}/usr/bin/tool`, 0o700)
    fs.chmodSync(`${w.root}/etc/tool.conf`, 0o640)
    await w.change({ repair: "all" })
    expect([await w.problems(), w.modeOf("usr/bin/tool"), w.modeOf("etc/tool.conf")]).toEqual([
      [],
      0o700,
      0o640,
    ])
  })
})

describe("with two damaged packages", () => {
  const damage = (w) => writeTree(w.root, { "usr/bin/tool": "bad", "usr/share/lib/data": "bad" })

  test("one that its repository lists but has lost is named, and its file then serves", async () => {
    const w = await installed()
    const { path, hash } = await w.withdraw("lib")
    damage(w)
    const { plan } = await w.change({ repair: "all" })
    expect(plan.unrepaired).toMatchObject([{ name: "lib", version: "1-1", hash }])
    expect(await w.problems()).toEqual(["modified /usr/share/lib/data"])
    expect((await w.refused({ repair: "all" })).message).toContain(hash)
    await w.change({ repair: [path] })
    expect(await w.problems()).toEqual([])
  })

  test("one that no index lists is named in the plan", async () => {
    const w = await installed()
    const path = await w.file(pkg("local"))
    await w.change({ install: [path] }, "unindexed")
    await w.system.clean()
    writeTree(damage(w), { "usr/share/local/version": "bad" })
    const plan = await w.system.plan({ repair: "all" })
    expect(plan.operations.map(({ name }) => name)).toEqual(["lib", "tool"])
    expect(plan.unrepaired).toMatchObject([{ name: "local", hash: sha256(fs.readFileSync(path)) }])
  })

  test("another build of the same version does not serve", async () => {
    const w = await installed()
    damage(w)
    const other = await w.file({ ...TOOL, files: { "usr/bin/tool": "other" } })
    expect((await w.refused({ repair: [other] })).code).toBe("repair-source-differs")
  })

  test("a lost cache is fetched again", async () => {
    const w = await installed()
    fs.rmSync(`${damage(w)}/var/lib/peipkg/cache`, { recursive: true })
    await w.change({ repair: "all" })
    expect(await w.problems()).toEqual([])
  })
})

test("reset puts a default back and sets the edit aside", async () => {
  const w = await installed()
  writeTree(w.root, { "etc/tool.conf": "mine" })
  await w.change({ repair: "all" })
  expect(filesIn(w.root)["etc/tool.conf"]).toBe("mine")
  const [aside] = (await w.change({ reset: ["/etc/tool.conf"] })).set_aside
  expect(filesIn(w.root)).toMatchObject({ "etc/tool.conf": "default", [aside.slice(1)]: "mine" })
  expect((await w.change({ reset: ["etc/tool.conf"] })).txn_id).toBeNull()
  const codes = []
  for (const path of ["/usr/bin/tool", "/etc", "/etc/other", "/etc/../usr/bin/tool"])
    codes.push((await w.refused({ reset: [path] })).code)
  expect(codes).toEqual(["setting-invalid", "setting-invalid", "path-not-owned", "path-not-owned"])
})

describe("a lost database", () => {
  const stateOf = async ({ system }) => [
    await system.list(),
    await system.repos.list(),
    await system.verify(),
  ]

  test.each([
    ["deleted", (path) => fs.rmSync(path), false],
    ["overwritten", (path) => fs.writeFileSync(path, "junk".repeat(999)), true],
  ])("%s stops everything, and is made again as it was", async (_, harm, isKept) => {
    const w = await installed()
    await w.system.hold("lib")
    writeTree(w.root, { "etc/tool.conf": "mine", "usr/bin/tool": "changed" })
    const [before, tree] = [await stateOf(w), treeOf(w.root)]
    harm(w.database)
    for (const use of [
      () => w.system.verify(),
      () => w.system.list(),
      () => w.system.clean(),
      () => w.system.repos.refresh("main"),
      () => w.install("lib"),
      () => w.change({ repair: "all" }),
    ])
      expect((await rejected(use())).code).toBe("database-damaged")
    expect((await rejected(w.system.rebuild())).details.kind).toBe("recovery")
    expect((await w.system.rebuild({ dryRun: true })).packages).toHaveLength(2)
    expect((await rejected(w.system.list())).code).toBe("database-damaged")

    const { damaged_copy } = await w.system.rebuild(RECOVERY)
    expect(damaged_copy && fs.readFileSync(w.root + damaged_copy, "utf8")).toBe(
      isKept ? "junk".repeat(999) : null,
    )
    expect(w.events.at(-1)).toMatchObject({ type: "peipkg.recovery", txn_id: 2 })
    expect([await stateOf(w), treeOf(w.root)]).toEqual([before, tree])
    expect((await w.system.rebuild(RECOVERY)).damage).toBeNull()
    expect((await w.change({ uninstall: ["tool"] })).txn_id).toBe(3)
  })

  test("is not made without every package, unless one is given or forgotten", async () => {
    const w = await installed()
    const { path, hash } = await w.withdraw("tool")
    fs.rmSync(w.database)
    expect(await rejected(w.system.rebuild(RECOVERY))).toMatchObject({
      message: expect.stringContaining(hash),
      details: { unrepaired: [{ name: "tool", hash }] },
    })
    expect(fs.existsSync(w.database)).toBe(false)
    await w.system.rebuild({ ...RECOVERY, files: [path] })
    expect(await w.installed()).toEqual(["lib 1-1", "tool 1-1"])
    fs.rmSync(w.database)
    expect((await w.system.rebuild({ ...RECOVERY, without: ["tool"] })).left_out).toEqual(["tool"])
    expect([await w.installed(), filesIn(w.root)["usr/bin/tool"]]).toEqual([["lib 1-1"], "t"])
  })

  test("keeps its floors", async () => {
    const w = await installed()
    fs.cpSync(w.repoDir(), `${w.dir}/old`, { recursive: true })
    w.now += 1000
    await w.offer([pkg("later")])
    fs.rmSync(w.database)
    fs.rmSync(`${w.root}/var/lib/peipkg/cache`, { recursive: true })
    await w.system.rebuild(RECOVERY)
    fs.cpSync(`${w.dir}/old`, w.repoDir(), { recursive: true })
    expect((await rejected(w.system.repos.refresh("main"))).code).toMatch(/rollback/)
  })

  test.each(["{", '{"schema_version":1}'])("with the record %s is left as it is", async (text) => {
    const w = await installed()
    writeTree(w.root, {
      "var/lib/peipkg/record.json": text,
      "var/lib/peipkg/db.sqlite": "junk".repeat(999),
    })
    expect((await rejected(w.system.rebuild(RECOVERY))).code).toBe("record-unusable")
    expect(fs.statSync(w.database).size).toBe(3996)
  })
})

test("a revoked signer is named for files and for its own repository, also after a rebuild", async () => {
  const w = await world()
  await w.change(
    { install: [await w.file(pkg("early", undefined, { signer: testKey(2) }))] },
    "unindexed",
  )
  await w.offer([pkg("theirs")], { name: "other", key: 2 })
  await w.change(
    { install: ["theirs", await w.file(pkg("file", undefined, { signer: testKey(2) }))] },
    "unindexed",
  )
  await w.system.publish.init(w.repoDir(), { name: "main", key: "test:1", otherKeys: ["test:2"] })
  await w.system.publish.keys.revoke(w.repoDir(), "test:2", { key: "test:1" })
  await w.system.repos.add({ name: "main", url: w.url(), anchors: [testKey(1).fingerprint] })
  expect((await w.system.verify()).revoked).toEqual(["early", "file"])
  fs.rmSync(`${w.root}/var/lib/peipkg/db.sqlite`)
  await w.system.rebuild(RECOVERY)
  expect((await w.system.verify()).revoked).toEqual(["early", "file"])
})

test("a package whose repository is configured but was never refreshed is no orphan", async () => {
  const w = await installed()
  const file = fs.readFileSync(`${w.root}/conf/peipkg/main.repo`)
  const orphans = async () => (await w.system.list()).filter(({ orphaned }) => orphaned).length
  await w.system.repos.remove("main")
  expect(await orphans()).toBe(2)
  w.configure("main.repo", file)
  expect(await orphans()).toBe(0)
})

test("a root that recorded a mistyped architecture takes native packages again", async () => {
  const w = await installed()
  const store = new Store(w.root)
  {
    using _lock = store.lock()
    store.write((db) => recordArchitecture(db, "amd64"))
  }
  w.configure("settings.toml", 'architecture = "x86_64"')
  await w.offer([pkg("native", { "usr/bin/native": "n" }, { architecture: "x86_64" })])
  await w.install("native")
  expect(store.read(primaryArchitecture)).toBe("x86_64")
})
