/** What a change says it did and did not do, and the verbs beyond install, upgrade and remove. */
import {
  chmodSync,
  cpSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs"
import { Offline } from "@peipkg/index"
import { ChangeHooks } from "@peipkg/plan/hooks"
import { Store } from "@peipkg/store"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { expect, test } from "vitest"
import { outcomeLines, planLines } from "../apps/cli/render_plan.ts"
import { rejected } from "./support/errors.ts"
import { forge } from "./support/forged_world.ts"
import { pkg, world } from "./support/world.ts"

const needs = (label, ...dependencies) => pkg(label, undefined, { dependencies })
const explicit = async (w) =>
  (await w.system.list()).filter((each) => each.explicit).map(({ name }) => name)
const unplug = (w) => renameSync(w.repoDir(), `${w.repoDir()}.away`)

test("exactly installs, moves, removes and marks at once, and then does nothing", async () => {
  const w = await world()
  await w.offer([
    needs("app", "lib"),
    pkg("lib 1"),
    needs("old", "base"),
    pkg("base"),
    needs("tool", "old"),
  ])
  await w.install("lib", "tool")
  await w.offer([pkg("lib 2"), needs("app 2", "lib >= 2")])
  const request = { exactly: ["app", "base"] }

  await w.system.hold("old")
  expect((await w.refused(request)).code).toBe("package-held")
  await w.system.unhold("old")
  w.configure("settings.toml", 'critical_packages = ["old"]')
  expect((await w.refused(request)).code).toBe("critical-package")
  expect((await w.refused({ ...request, uninstall: ["old"] })).code).toBe("setting-invalid")

  const { txn_id } = await w.change({ ...request, allowCritical: true })
  expect([txn_id, await w.installed()]).toEqual([2, ["app 2-1", "base 1-1", "lib 2-1"]])
  expect(await explicit(w)).toEqual(["app", "base"])
  const marked = w.events.filter(
    ({ type, txn_id }) => type === "peipkg.config-change" && txn_id === 2,
  )
  expect(marked.map(({ reason, packages }) => `${packages[0].name} ${reason}`)).toEqual([
    "base marked explicit",
    "lib marked auto",
  ])

  const before = w.events.length
  expect(await w.change(request)).toMatchObject({
    txn_id: null,
    plan: { operations: [], marks: [] },
  })
  expect(w.events).toHaveLength(before)
  await w.change({ exactly: [] })
  expect(await w.installed()).toEqual([])
})

test("a change of marks alone is audited, by any route", async () => {
  const w = await world()
  await w.offer([needs("app", "lib"), pkg("lib")])
  await w.install("app")
  await w.install("lib")
  await w.change({ mark: { auto: ["app"] } })
  expect(await explicit(w)).toEqual(["lib"])
  expect(w.events.slice(-2)).toMatchObject([
    { type: "peipkg.config-change", reason: "marked explicit", packages: [{ name: "lib" }] },
    { type: "peipkg.config-change", reason: "marked auto", packages: [{ name: "app" }] },
  ])
  expect((await w.refused({ mark: { auto: ["lbi"] } })).code).toBe("package-not-installed")
  await w.change({ mark: { auto: ["lib"] }, autoremove: true })
  expect(await w.installed()).toEqual([])
})

test("reinstall restores files, takes another build, keeps marks, and can be undone", async () => {
  const w = await world()
  await w.offer([needs("app", "lib"), pkg("lib", { "opt/lib": "first" }), pkg("other")])
  await w.install("app")
  const content = () => readFileSync(`${w.root}/opt/lib`, "utf8")
  writeFileSync(`${w.root}/opt/lib`, "damaged")
  const { plan } = await w.change({ reinstall: ["lib"] })
  expect([plan.operations[0].action, content()]).toEqual(["reinstall", "first"])

  const rebuilt = await w.file(pkg("lib", { "opt/lib": "second" }))
  expect((await w.refused({ reinstall: [rebuilt] })).details.kind).toBe("unindexed")
  await w.change({ reinstall: [rebuilt] }, "unindexed")
  expect([content(), await explicit(w)]).toEqual(["second", ["app"]])
  await w.change({ undo: "last" })
  expect([content(), (await w.system.info("lib")).repo]).toEqual(["first", "main"])

  expect((await w.refused({ reinstall: ["other"] })).code).toBe("package-not-installed")
  expect((await w.refused({ reinstall: [await w.file(pkg("lib 2"))] })).code).toBe(
    "version-not-found",
  )
})

test("after downloadOnly the same change works offline, and so does going back", async () => {
  const w = await world()
  await w.offer([needs("app 1", "lib = 1"), pkg("lib 1")])
  await w.install("app")
  await w.offer([needs("app 2", "lib = 2"), pkg("lib 2")])
  const fetched = await w.system.change({ upgrade: "all" }, { downloadOnly: true })
  expect(outcomeLines(fetched)).toEqual([
    "Fetched and verified 2 packages; nothing else was changed.",
  ])
  expect(await w.installed()).toEqual(["app 1-1", "lib 1-1"])
  expect(readdirSync(`${w.root}/var/lib/peipkg/cache/packages`)).toHaveLength(4)

  unplug(w)
  for (const back of [
    { downgrade: { name: "app", version: "1-1" } },
    { downgrade: { name: "app", version: "1" } },
    { install: ["app<2"] },
  ]) {
    await w.change({ upgrade: "all" })
    expect(await w.installed()).toEqual(["app 2-1", "lib 2-1"])
    await w.change(back, "downgrade")
    expect(await w.installed()).toEqual(["app 1-1", "lib 1-1"])
  }
})

test("a split brings every successor, and each inherits the mark", async () => {
  const w = await world()
  await w.offer([pkg("kit")])
  await w.install("kit")
  await w.offer(
    ["kit-cli", "kit-server"].map((name) => pkg(name, undefined, { replaces: ["kit"] })),
  )
  await w.change({ upgrade: "all" })
  expect(await explicit(w)).toEqual(["kit-cli", "kit-server"])
})

test("a package that its repository dropped is named, in the plan too", async () => {
  const w = await forge()
  await w.add()
  await w.install("demo")
  await w.refresh({ version: 2, packages: () => [] })
  const plan = await w.system.plan({ upgrade: "all" })
  expect(plan.kept_back).toEqual([
    { name: "demo", version: "1.0-1", reason: "main no longer offers it, so it gets no updates" },
  ])
  expect([w.warned(), planLines(plan)]).toEqual([["dropped"], ["Kept back: demo 1.0-1."]])
})

test("what a medium lacks never passes for up to date", async () => {
  const lacking = new Set()
  const snapshot = { hasRepository: () => true, hasPackage: (hash) => !lacking.has(hash) }
  const w = await world({ plugins: [{ name: "medium", layer: Layer.succeed(Offline, snapshot) }] })
  await w.offer([needs("app", "tls"), pkg("tls 1"), pkg("tls 2")])
  lacking.add((await w.system.plan({ install: ["tls"] })).operations[0].hash)
  const kept_back = [
    { name: "tls", version: "1-1", reason: "tls 2-1 from main is not on the medium" },
  ]
  expect((await w.install("app")).plan.kept_back).toEqual(kept_back)
  for (const upgrade of ["all", ["tls"]])
    expect(await w.system.plan({ upgrade })).toMatchObject({ operations: [], kept_back })
})

test("a root that recorded a mistyped architecture can be mended", async () => {
  const w = await world()
  await w.offer([pkg("doc"), pkg("tool", undefined, { architecture: "aarch64" })])
  await w.install("doc")
  const store = new Store(w.root)
  {
    using _lock = store.lock()
    store.write((db) => db.run("UPDATE meta SET value = 'arm64' WHERE key = 'primary_arch'"))
  }
  w.configure("settings.toml", 'architecture = "aarch64"')
  await w.install("tool")
  w.configure("settings.toml", 'architecture = "x86_64"')
  expect((await w.system.plan({ upgrade: "all" })).architecture).toBe("aarch64")
})

test("a plan shows a consent as needed only until it is given", async () => {
  const w = await world()
  const plan = await w.system.plan({ install: [await w.file(pkg("aa"))] })
  expect(planLines(plan).at(-1)).toMatch(/^Needs --authorise unindexed: install aa/)
  expect(planLines(plan, ["unindexed"]).at(-1)).toMatch(/^Authorised as unindexed: install aa/)
})

test("a plan that the first release saved still applies", async () => {
  const w = await world()
  await w.offer([pkg("aa")])
  const added = ["kept_back", "mends", "unrepaired", "license", "farm_id"]
  const plan = await w.system.plan({ install: ["aa"] })
  const saved = JSON.stringify(plan, (key, value) => (added.includes(key) ? undefined : value))
  expect((await w.system.apply(JSON.parse(saved))).txn_id).toBe(1)
})

test("an index cannot hide a package's farm from the site's policy", async () => {
  const seen = []
  const hooks = {
    approve: ({ operations: [{ farm_id }] }) =>
      Effect.succeed((seen.push(farm_id), farm_id ? "no" : undefined)),
  }
  const w = await forge({ entry: { build: undefined } }, [
    { name: "site", layer: Layer.succeed(ChangeHooks, hooks) },
  ])
  await w.add()
  expect([(await rejected(w.install("demo"))).code, seen]).toEqual(["policy-refused", ["", "farm"]])
})

test.each([
  ["held", (system) => system.hold("aa"), (system) => system.recover()],
  [
    "marked auto",
    (system) => system.change({ mark: { auto: ["aa"] } }),
    (system) => system.change({ upgrade: "all" }),
  ],
])("%s is audited even if a crash follows its commit", async (reason, change, next) => {
  const copyRoot = ({ type }) =>
    type === "peipkg.config-change" && cpSync(w.root, `${w.dir}/crashed`, { recursive: true })
  const w = await world({ plugins: [{ name: "crash", audit: copyRoot }] })
  await w.offer([pkg("aa")])
  await w.install("aa")
  await change(w.system)
  rmSync(`${w.dir}/crashed/var/log`, { recursive: true })
  const after = await world({ root: `${w.dir}/crashed` })
  for (const _ of [1, 2]) await next(after.system)
  expect(after.events).toMatchObject([{ reason: `${reason}; confirmed by recovery` }])
})

test("a repair mends nothing until beforeTransaction agrees, and afterTransaction hears of it", async () => {
  const site = { agrees: true, heard: 0 }
  const beforeTransaction = () => site.agrees || Promise.reject(new Error("no snapshot"))
  const afterTransaction = () => void site.heard++
  const w = await world({ plugins: [{ name: "site", beforeTransaction, afterTransaction }] })
  await w.offer([pkg("aa", { "usr/bin/aa": "1" })])
  await w.install("aa")
  chmodSync(`${w.root}/usr/bin/aa`, 0o644)
  site.agrees = false
  expect((await w.refused({ repair: "all" })).message).toContain("no snapshot")
  expect((await w.system.verify()).ok).toBe(false)
  site.agrees = true
  await w.change({ repair: "all" })
  expect([(await w.system.verify()).ok, site.heard]).toEqual([true, 2])
})
