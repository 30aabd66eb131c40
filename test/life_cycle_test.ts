import { rmSync } from "node:fs"
import { expect, test } from "vitest"
import { rejected } from "./support/errors.ts"
import { seeded } from "./support/fuzz.ts"
import { KEY, testKey } from "./support/packages.ts"
import { writeTree } from "./support/scratch.ts"
import { treeOf } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

const needs = (label, ...dependencies) => pkg(label, undefined, { dependencies })

test("dependencies arrive first, are explained, and go when nothing needs them", async () => {
  const w = await world()
  await w.offer([needs("app", "lib"), needs("lib", "base"), pkg("base")])
  const plan = await w.system.plan({ install: ["app"] })
  expect(await w.installed()).toEqual([])
  expect((await w.install("app")).plan).toEqual(plan)
  expect(plan.operations.map(({ name, why }) => `${name}: ${why}`)).toEqual([
    "base: needed by lib",
    "lib: needed by app",
    "app: requested",
  ])
  expect(await w.system.why("base")).toEqual({
    name: "base",
    explicit: false,
    chains: [["app", "lib", "base"]],
  })
  expect((await w.refused({ uninstall: ["lib"] })).code).toBe("dependants-broken")

  expect((await w.install("base")).txn_id).toBeNull()
  await w.change({ uninstall: ["app"] })
  await w.change({ autoremove: true })
  expect(await w.installed()).toEqual(["base 1-1"])
  await w.change({ undo: "last" })
  expect((await w.system.list()).map(({ name, explicit }) => [name, explicit])).toEqual([
    ["base", true],
    ["lib", false],
  ])
  expect((await w.system.history({ limit: 2 })).map(({ id, summary }) => [id, summary])).toEqual([
    [4, "1 installed"],
    [3, "1 removed"],
  ])
})

test("a critical package goes only with its own flag, also in a cascade", async () => {
  const w = await world()
  await w.offer([needs("init", "lib"), pkg("lib")])
  await w.install("init")
  w.configure("settings.toml", 'critical_packages = ["init"]')
  expect((await w.refused({ uninstall: ["lib"], cascade: true })).code).toBe("critical-package")
  await w.change({ uninstall: ["lib"], cascade: true, allowCritical: true })
  expect(await w.installed()).toEqual([])
})

test("a replacement that does not apply is no excuse for removing a critical package", async () => {
  const w = await world()
  await w.offer([
    pkg("peipkg"),
    pkg("rival", undefined, { conflicts: ["peipkg"], replaces: ["peipkg < 0.1"] }),
  ])
  await w.install("peipkg")
  expect((await w.refused({ install: ["rival"], cascade: true })).code).toBe("critical-package")
})

test("the architecture is recorded by the first transaction, and holds from then on", async () => {
  const w = await world()
  w.configure("settings.toml", 'architecture = "riscv64"')
  await w.offer([
    pkg("aa", undefined, { architecture: "riscv64" }),
    pkg("bb", undefined, { architecture: "x86_64" }),
  ])
  await w.install("aa")
  w.configure("settings.toml", 'architecture = "x86_64"')
  expect((await w.refused({ install: ["bb"] })).code).toBe("foreign-architecture")
})

test("a namesake of a removed repository does not adopt its orphans, nor replace them unasked", async () => {
  const [w, other] = [await world(), await world()]
  await w.offer([pkg("aa")])
  await w.install("aa")
  await w.system.repos.remove("main")
  await other.offer([pkg("fork", undefined, { replaces: ["aa"] })], { key: 2 })
  await w.system.repos.add({ name: "main", url: other.url(), anchors: [testKey(2).fingerprint] })
  w.warnings.length = 0
  await w.system.files("aa")
  expect([w.warned(), (await w.refused({ upgrade: "all" })).details.kind]).toEqual([
    ["orphaned"],
    "foreign-replaces",
  ])
})

test("a hold keeps a version until it is released", async () => {
  const w = await world()
  await w.offer([pkg("aa 1")])
  await w.install("aa")
  await w.system.hold("aa")
  await w.offer([pkg("aa 2")])
  expect((await w.change({ upgrade: "all" })).txn_id).toBeNull()
  expect((await w.refused({ uninstall: ["aa"] })).code).toBe("package-held")
  await w.system.unhold("aa")
  await w.change({ upgrade: [] })
  expect(await w.installed()).toEqual(["aa 2-1"])
})

test("older versions come from the archive, and a downgrade needs its own consent", async () => {
  const w = await world()
  await w.offer([
    pkg("lib 1"),
    pkg("lib 2"),
    needs("dev 1", "lib = 1-1"),
    needs("dev 2", "lib = 2-1"),
  ])
  await w.install("dev")
  const downgrade = { downgrade: { name: "lib", version: "1" } }
  expect(await w.refused(downgrade, "stale")).toMatchObject({
    code: "authorisation-required",
    details: { kind: "downgrade" },
  })
  await w.change(downgrade, "downgrade")
  expect(await w.installed()).toEqual(["dev 1-1", "lib 1-1"])
  expect((await w.refused({ downgrade: { name: "lib", version: "0.5" } })).message).toContain(
    "the versions there are 2-1, 1-1",
  )
  expect((await w.refused({ undo: 1 })).code).toBe("cannot-undo")

  rmSync(w.repoDir(), { recursive: true })
  await w.change({ undo: 2 })
  expect(await w.installed()).toEqual(["dev 2-1", "lib 2-1"])
})

test("a less trusted repository cannot replace or displace a package unasked", async () => {
  const w = await world()
  await w.offer([pkg("core"), pkg("tool")], { priority: 10 })
  await w.install("core", "tool")
  const extra = [
    pkg("fork", undefined, { replaces: ["core"] }),
    pkg("rival", undefined, { conflicts: ["tool"] }),
  ]
  await w.offer(extra, { name: "extra", key: 2 })
  expect((await w.refused({ install: ["fork"] })).details.kind).toBe("foreign-replaces")
  expect((await w.refused({ install: ["rival"], cascade: true })).details.kind).toBe(
    "foreign-conflicts",
  )
  await w.change(
    { install: ["fork", "rival"], cascade: true },
    "foreign-replaces",
    "foreign-conflicts",
  )
  expect(await w.installed()).toEqual(["fork 1-1", "rival 1-1"])
  expect(
    w.events.filter(
      ({ type, outcome }) => type === "peipkg.authorisation" && outcome === "success",
    ),
  ).toHaveLength(2)
})

test("a file by path is its repository's if listed, and otherwise needs unindexed", async () => {
  const w = await world()
  await w.offer([pkg("listed")])
  await w.install(await w.file(pkg("listed")))
  expect(await w.system.info("listed")).toMatchObject({ repo: "main", signer: KEY.fingerprint })

  const foreign = await w.file({ ...needs("loose", "listed"), signer: testKey(2) })
  expect((await w.refused({ install: [foreign] })).message).toContain("its signature is unchecked")
  expect((await w.refused({ install: [foreign], keys: ["test:3"] }, "unindexed")).code).toBe(
    "signature-unknown-key",
  )
  await w.change({ install: [foreign], keys: ["test:2"] }, "unindexed")
  expect(await w.system.info("loose")).toMatchObject({
    repo: null,
    orphaned: false,
    signer: testKey(2).fingerprint,
  })

  rmSync(foreign)
  await w.change({ uninstall: ["loose"] })
  await w.change({ undo: "last" }, "unindexed")
  expect(await w.installed()).toEqual(["listed 1-1", "loose 1-1"])
})

test("packages of a removed repository are orphans until another claims them", async () => {
  const w = await world()
  await w.offer([pkg("aa 1")])
  await w.install("aa")
  expect(await w.system.repos.remove("main")).toEqual({ name: "main", orphaned: ["aa"] })
  expect(await w.system.list()).toMatchObject([{ orphaned: true }])
  expect((await w.refused({ upgrade: ["aa"] })).code).toBe("package-orphaned")
  await w.offer([pkg("aa 2")], { name: "heir", key: 2 })
  await w.change({ upgrade: ["aa"] }, "foreign-replaces")
  expect(await w.system.list()).toMatchObject([{ version: "2-1", repo: "heir", orphaned: false }])
})

test("side effects run once, on the target, after removals too, and again after a failure", async () => {
  const w = await world()
  const native = (label, path) => pkg(label, { [path]: "x" }, { architecture: "x86_64" })
  const library = (name) => native(name, `usr/lib/x86_64-linux-peios/${name}.so.1`)
  w.configure("settings.toml", 'architecture = "x86_64"')
  writeTree(w.root, { "etc/ld.so.conf": "" })
  await w.offer([
    library("liba"),
    library("libb"),
    native("mod", "usr/lib/modules/6.1/a.ko"),
    pkg("doc", { "usr/share/man/man1/a.1": "" }),
  ])
  const [ldconfig, depmod] = [
    ["/usr/bin/ldconfig", "-r", w.root],
    ["/usr/bin/depmod", "-a", "-b", `${w.root}/usr`, "--", "6.1"],
  ]
  const { side_effects } = await w.install("liba", "libb", "mod", "doc")
  expect(w.tools.splice(0)).toEqual([depmod, ldconfig])
  expect(side_effects.at(-1)).toMatchObject({ effect: "man-db", outcome: "deferred" })

  w.failing = [ldconfig[0]]
  await w.change({ uninstall: ["liba"] })
  expect([w.tools.splice(0), w.warned().at(-1)]).toEqual([[ldconfig], "side-effect-failed"])
  expect((await w.system.recover()).ok).toBe(false)
  w.failing = []
  expect([(await w.system.recover()).ok, (await w.system.recover()).ok, w.tools]).toEqual([
    true,
    true,
    [ldconfig, ldconfig],
  ])
})

test("an empty system says what to do", async () => {
  const w = await world()
  expect(await w.refused({ install: ["aa"] })).toMatchObject({
    code: "no-repositories",
    hint: expect.stringContaining("repo add"),
  })
  expect((await w.refused({ undo: "last" })).code).toBe("cannot-undo")
  expect((await rejected((await world()).system.verify())).code).toBe("not-a-system")
  await w.offer([pkg("plumd")])
  expect((await w.refused({ install: ["pulmd"] })).message).toContain('did you mean "plumd"')
  expect((await rejected(w.system.owns("/nothing"))).code).toBe("path-not-owned")
})

test.each([1, 2, 3])("model %i: any history leaves the tree of a fresh install", async (seed) => {
  const next = seeded(seed)
  const names = ["aa", "bb", "cc", "dd"]
  /** Four slots in each shared directory change owner and type from one version to the next. */
  const version = (name, n) => {
    const slot = (dir) => `${dir}/slot${(names.indexOf(name) + (dir === "opt" ? n : 0)) % 4}`
    const shape = (path) =>
      [
        { [path]: `${name}${next(2)}` },
        { [path]: "-> x" },
        { [`${path}/in/f`]: `${n}` },
        { [`${path}/`]: "" },
        {},
      ][next(5)]
    const dependencies = names.slice(names.indexOf(name) + 1).filter(() => next(4) === 0)
    return pkg(
      `${name} ${n}`,
      { ...shape(slot("opt")), ...shape(slot("etc")), ...shape(slot("usr/share/deep")) },
      { dependencies },
    )
  }
  const w = await world()
  await w.offer(names.flatMap((name) => [1, 2, 3].map((n) => version(name, n))))
  let committed = 0
  for (let step = 0; step < 40; step++) {
    const name = names[next(4)]
    const requests = [
      { install: [`${name}=${1 + next(3)}`] },
      { install: [`${name}=${1 + next(3)}`] },
      { upgrade: "all" },
      { uninstall: [name], cascade: true },
      { undo: "last" },
      { autoremove: true },
    ]
    const before = treeOf(w.root)
    const outcome = await w.change(requests[next(6)], "downgrade").catch((error) => error)
    if (outcome instanceof Error)
      expect(outcome.code).toMatch(/^(file-collision|package-not-installed|cannot-undo)$/)
    if (!outcome.txn_id) {
      expect(treeOf(w.root)).toEqual(before)
      continue
    }
    committed++
    const fresh = await world()
    await fresh.system.repos.add({ name: "main", url: w.url(), anchors: [KEY.fingerprint] })
    await fresh.change({ install: (await w.installed()).map((each) => each.replace(" ", "=")) })
    expect(treeOf(w.root), `step ${step}`).toEqual(treeOf(fresh.root))
    expect((await w.system.verify()).problems).toEqual([])
  }
  expect(committed).toBeGreaterThan(10)
})

test("autoremove leaves a critical package, and takes the rest", async () => {
  const w = await world()
  await w.offer([needs("tool", "junk", "peipkg"), pkg("junk"), pkg("peipkg")])
  await w.install("tool")
  await w.change({ uninstall: ["tool"] })
  await w.change({ autoremove: true })
  expect(await w.installed()).toEqual(["peipkg 1-1"])
})

test("deleting a modified file is reported, and its consent names the package", async () => {
  const w = await world()
  await w.offer([pkg("aa", { "etc/a": "1" }), pkg("bb")])
  await w.install("aa", "bb")
  writeTree(w.root, { "etc/a": "edited" })
  const outcome = await w.change({ uninstall: ["aa", "bb"] }, "remove-modified")
  expect(outcome).toMatchObject({ kept: [], discarded: ["/etc/a"] })
  expect(w.events.find(({ type }) => type === "peipkg.authorisation").packages).toMatchObject([
    { name: "aa" },
  ])
})
