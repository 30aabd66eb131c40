import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs"
import { writeTree } from "@peipkg/test/scratch"
import { expect, test } from "vitest"
import { commandOn } from "./support/command.ts"
import { declared, fingerprintOf, OFFERS } from "./support/declared.ts"
import { rejected } from "./support/errors.ts"
import { testKey } from "./support/packages.ts"
import { pkg } from "./support/world.ts"

test("sync adds the repositories, takes one transaction, and then needs no repository", async () => {
  const { origin, w, file } = await declared()
  expect(await w.system.sync(file)).toMatchObject({ txn_id: 1, repositories: ["main"] })
  expect(await w.installed()).toEqual(["app 1-1", "lib 2-1"])

  renameSync(origin.repoDir(), `${origin.dir}/gone`)
  const [events, warnings] = [w.events.length, w.warnings.length]
  expect(await w.system.sync(file)).toMatchObject({ txn_id: null, repositories: [], files: [] })
  expect([w.events.length, w.warnings.length]).toEqual([events, warnings])
})

test("sync installs, moves, removes and marks until the root is the file", async () => {
  const { origin, w, file, declare } = await declared()
  declare(["app", "lib < 2", "other"])
  await w.system.sync(file)
  await origin.offer([pkg("new")])
  declare(["app", "new"])
  expect((await w.system.sync(file)).txn_id).toBe(2)
  expect((await w.system.list()).map((each) => [each.name, each.version, each.explicit])).toEqual([
    ["app", "1-1", true],
    ["lib", "1-1", false],
    ["new", "1-1", true],
  ])
  declare(["lib >= 2"])
  await w.system.sync(file)
  expect(await w.installed()).toEqual(["lib 2-1"])
})

test("a dry run shows the plan that would run, and changes nothing", async () => {
  const { origin, w, file, declare } = await declared()
  const first = await w.system.sync(file, { dryRun: true })
  expect([existsSync(w.root), w.events, first.repositories]).toEqual([false, [], ["main"]])
  expect((await w.system.sync(file)).plan).toEqual(first.plan)

  await origin.offer([pkg("new")])
  declare(["new"], { file: [{ path: "etc/hostname", text: "one\n" }] })
  const files = () => fingerprintOf(w.root).filter((line) => !line.endsWith(" false"))
  const before = files()
  const second = await w.system.sync(file, { dryRun: true })
  expect([files(), second.files]).toEqual([before, ["/etc/hostname"]])
  expect((await w.system.sync(file)).plan).toEqual(second.plan)
})

test("with its lock, sync moves to the locked builds, with the usual consents", async () => {
  const { origin, w, file, declare } = await declared()
  expect((await rejected(w.system.sync(file, { locked: true }))).code).toBe("lock-missing")
  await w.system.compose.lock(file)
  await origin.offer([pkg("lib 3")])
  await w.system.sync(file)
  expect(await w.installed()).toEqual(["app 1-1", "lib 3-1"])
  expect((await rejected(w.system.sync(file, { locked: true }))).details.kind).toBe("downgrade")
  await w.system.sync(file, { locked: true, authorise: ["downgrade"] })
  expect(await w.installed()).toEqual(["app 1-1", "lib 2-1"])

  declare(["app", "other"])
  expect((await rejected(w.system.sync(file, { locked: true }))).code).toBe("lock-stale")
})

test("a name that is restricted to a repository comes from it, as a dependency too", async () => {
  const { origin, w, main, file, declare } = await declared()
  await origin.offer([pkg("lib 1.5")], { name: "site", key: 2 })
  const site = {
    name: "site",
    base_url: origin.url("site"),
    trust_anchors: [testKey(2).fingerprint],
  }
  declare(["app", { name: "lib", repository: "site" }], { repository: [main, site] })
  await w.system.sync(file)
  expect(await w.system.info("lib")).toMatchObject({ version: "1.5-1", repo: "site" })
})

test("a repository takes the file's settings when they change", async () => {
  const { w, main, file, declare } = await declared()
  await w.system.sync(file)
  declare(["app"], { repository: [{ ...main, priority: 7 }] })
  expect((await w.system.sync(file)).repositories).toEqual(["main"])
  expect(await w.system.repos.list()).toMatchObject([{ priority: 7, trusted: true }])
})

test("a declared file is written once, and what it replaces is kept", async () => {
  const { w, file, declare } = await declared()
  declare(["app"], { file: [{ path: "/etc/hostname", text: "one\n" }] })
  expect((await w.system.sync(file)).files).toEqual(["/etc/hostname"])
  expect((await w.system.sync(file)).files).toEqual([])
  for (const [edit, aside] of [
    ["mine", "/etc/hostname.peipkg-old"],
    ["mine too", "/etc/hostname.peipkg-old.2"],
  ]) {
    writeFileSync(`${w.root}/etc/hostname`, edit)
    expect((await w.system.sync(file)).set_aside).toEqual([aside])
    expect(readFileSync(w.root + aside, "utf8")).toBe(edit)
  }
  expect(readFileSync(`${w.root}/etc/hostname`, "utf8")).toBe("one\n")
})

test("a root takes the file's architecture only by a sync that succeeds", async () => {
  const { w, file, declare } = await declared()
  declare(["missing"], { arch: "riscv64" })
  await rejected(w.system.sync(file))
  declare(["app"], { arch: "aarch64" })
  expect((await w.system.sync(file)).plan.architecture).toBe("aarch64")
  declare(["app"])
  expect((await rejected(w.system.sync(file))).code).toBe("architecture-differs")
})

test("a held package stops a sync, with its lock or without", async () => {
  const { w, file, declare } = await declared()
  declare(["lib < 2"])
  await w.system.sync(file)
  await w.system.hold("lib")
  declare(["lib >= 2"])
  await w.system.compose.lock(file)
  for (const locked of [false, true])
    expect((await rejected(w.system.sync(file, { locked }))).message).toMatch(
      /^(?!.*lock.toml).*held/s,
    )
})

test("a plan that fails, is declined or is refused adds no repository", async () => {
  const approve = ({ operations }) => (operations[0]?.name === "other" ? "not here" : undefined)
  const { w, main, file, declare } = await declared(OFFERS, {
    plugins: [{ name: "site", approve }],
  })
  expect((await rejected(w.system.sync(file, { confirm: () => false }))).code).toBe("declined")
  declare(["missing"])
  expect((await rejected(w.system.sync(file))).hint).toMatch(/local_packages/)
  expect(existsSync(w.root)).toBe(false)

  declare(["other"])
  for (const dryRun of [false, true])
    expect((await rejected(w.system.sync(file, { dryRun }))).code).toBe("policy-refused")
  expect(w.events).toMatchObject(Array(2).fill({ outcome: "rejection", root: w.root }))
  declare(["app"], { repository: [{ ...main, trust_anchors: [] }] })
  expect((await rejected(w.system.sync(file))).hint).toMatch(/trust_anchors/)
  expect(await w.system.repos.list()).toEqual([])
})

test("the command shows a dry run's plan, and asks once", async () => {
  const { w, file } = await declared()
  expect((await commandOn(w)(["sync", file, "--dry-run"])).stdout).toMatch(
    /^Would set up the repository main\.\n[^]*install +lib[^]*2 packages/,
  )
  const { stdout } = await commandOn(w)(["sync", file, "-y"])
  expect(stdout.match(/ACTION|Set up|Installed 2/g)).toEqual(["ACTION", "Set up", "Installed 2"])
})

test("a declared file that a package would own is refused before anything is installed", async () => {
  const { w, file, declare } = await declared()
  const local_packages = [await w.file(pkg("site", { "etc/motd": "theirs" }))]
  const refusal = async (names, path, options) => {
    declare(names, { local_packages, file: [{ path, text: "mine" }] })
    return (await rejected(w.system.sync(file, options))).code
  }
  for (const path of ["usr/bin/app", "usr/bin/run/beneath", "usr/bin", "etc/motd"])
    expect([await refusal(["app", "site"], path), await w.installed()]).toEqual(["file-owned", []])
  writeTree(w.root, { "etc/in-the-way/": "" })
  for (const dryRun of [true, false]) {
    const code = await refusal(["app"], "etc/in-the-way", { dryRun })
    expect([code, await w.installed()]).toEqual(["file-owned", []])
  }

  declare(["app"])
  await w.system.sync(file)
  for (const dryRun of [true, false])
    expect(await refusal(["app", "other"], "usr/bin/app", { dryRun })).toBe("file-owned")
  expect(await w.installed()).toEqual(["app 1-1", "lib 2-1"])
  declare(["other"], { file: [{ path: "usr/bin/app", text: "mine" }] })
  expect((await w.system.sync(file)).files).toEqual(["/usr/bin/app"])
})
