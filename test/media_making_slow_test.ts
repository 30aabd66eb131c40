import { execFileSync } from "node:child_process"
import {
  existsSync,
  globSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs"
import { dirname } from "node:path"
import { Directory, errnoError, nativeSyscalls, tryLock } from "@peipkg/linux"
import { Kernel } from "@peipkg/linux/kernel"
import * as Layer from "effect/Layer"
import { expect, onTestFinished, test } from "vitest"
import { CHECKOUT } from "./support/command.ts"
import { rejected } from "./support/errors.ts"
import { anchors, APP, rescue, smallRuntime } from "./support/rescue.ts"
import { writeTree } from "./support/scratch.ts"
import { pkg, world } from "./support/world.ts"

test("a medium holds several versions, and installs the newest unless another is asked for", async () => {
  const { builder, target, create, change } = await rescue()
  await builder.offer([pkg("app 2")])
  await builder.offer([pkg("app 3")])
  const { requested, packages } = await create(["app=1-1", "app=2-1"])
  expect([requested, packages.toSorted()]).toEqual([["app"], ["app 1-1", "app 2-1", "lib 1-1"]])
  await change({ install: requested })
  expect(await target.installed()).toEqual(["app 2-1"])
  await change({ downgrade: { name: "app", version: "1-1" } }, { authorise: ["downgrade"] })
  expect(await target.installed()).toEqual(["app 1-1", "lib 1-1"])
  expect((await create()).packages).toEqual(packages)
})

test("an update needs no names, and says what it drops", async () => {
  const { builder, create } = await rescue()
  await builder.offer([pkg("lib 2")])
  expect(await create([])).toMatchObject({ requested: ["app"], dropped: ["lib 1-1"] })
  expect(builder.warned()).toEqual([])
  expect((await create(["lib"])).dropped).toEqual(["app 1-1"])
  expect(builder.warnings).toMatchObject([{ message: "the medium no longer holds app 1-1" }])

  const fresh = `${builder.dir}/fresh`
  expect((await rejected(builder.system.media.create(fresh, []))).code).toBe("not-a-medium")
  expect((await rejected(builder.system.media.create(fresh, ["typo"]))).code).toBe(
    "package-not-found",
  )
  expect((await rejected(create(["./app.peipkg"]))).code).toBe("medium-unsigned")
  expect(existsSync(fresh)).toBe(false)
})

test("--for carries a root's exact builds, from a repository or its cache, and names the rest", async () => {
  const { builder, medium, target, create, change } = await rescue()
  await change(APP)
  await target.change({ install: [await target.file(pkg("lost"))] }, "unindexed", "unsigned")
  await target.system.clean()
  await target.change({ install: [await target.file(pkg("local"))] }, "unindexed", "unsigned")
  await builder.offer([pkg("app 2"), pkg("lib 2")])

  const made = await create(["app"], { for: [target.root] })
  expect(made.packages.toSorted()).toEqual(["app 1-1", "app 2-1", "lib 1-1", "local 1-1"])
  expect(builder.warnings).toMatchObject([
    { code: "build-unavailable", message: expect.stringMatching(/^lost 1-1 \([0-9a-f]{64}\)/) },
  ])
  await target.system.clean()
  expect(await create()).toMatchObject({ builds: made.builds, dropped: [] })
  expect((await builder.system.media.verify(medium)).unlisted).toEqual(["local 1-1"])

  for (const name of ["app", "lib", "local"]) rmSync(`${target.root}/usr/share/${name}/version`)
  await change({ repair: "all" }, { authorise: ["unindexed", "unsigned"] })
  expect((await target.system.verify()).ok).toBe(true)
  const other = await world()
  const installing = other.system.media.change(
    medium,
    { install: ["local"] },
    { anchors, imageAnchors: false },
  )
  expect((await rejected(installing)).code).toBe("package-not-found")
})

test("--for reads a root that has lost its database, and refuses one that is not mounted", async () => {
  const { builder, target, change } = await rescue()
  await change(APP)
  writeFileSync(`${target.root}/var/lib/peipkg/db.sqlite`, "overwritten")
  const create = (root) => builder.system.media.create(`${builder.dir}/second`, [], { for: [root] })
  expect(await create(target.root)).toMatchObject({ requested: [], builds: ["app 1-1", "lib 1-1"] })
  expect((await rejected(create(`${target.dir}/absent`))).code).toBe("not-a-system")
})

test("a medium for another architecture says where its installer runs", async () => {
  smallRuntime()
  const [w, foreign] = [await world(), process.arch === "x64" ? "aarch64" : "x86_64"]
  w.configure("settings.toml", `architecture = "${foreign}"`)
  await w.offer([pkg("app", undefined, { architecture: foreign })])
  const made = await w.system.media.create(`${w.dir}/medium`, ["app"])
  expect([made.architecture, w.warned()]).toEqual([foreign, ["installer-architecture"]])
  expect(made.installer_architecture).not.toBe(foreign)
})

test("what other systems leave on a stick is ignored, and anything else in the installer is not", async () => {
  const { builder, medium, target, create } = await rescue()
  const [installer] = globSync("installer/*", { cwd: medium })
  for (const place of [".", "data", "installer", installer, `${installer}/lib`])
    for (const name of [".DS_Store", "._node", "Thumbs.db", "desktop.ini"])
      writeFileSync(`${medium}/${place}/${name}`, "litter")
  for (const { system } of [builder, target])
    expect((await system.media.verify(medium, { anchors })).requested).toEqual(["app"])
  expect((await create()).dropped).toEqual([])

  for (const path of ["peipkg-usb", `${installer}/usb.cjs`, `${installer}/script.js`])
    writeFileSync(`${medium}/${path}`, "\n", { flag: "a" })
  for (const { system } of [builder, target]) {
    expect(await rejected(system.media.verify(medium, { anchors }))).toMatchObject({
      code: "installer-differs",
      message: expect.stringMatching(
        /usb\.cjs differs\n.*peipkg-usb differs\n.*script\.js does not belong$/,
      ),
    })
  }
})

test("verify trusts no key of the medium's, and says when only the C libraries differ", async () => {
  const { medium, target } = await rescue()
  expect((await rejected(target.system.media.verify(medium))).code).toBe("anchor-missing")
  writeFileSync(globSync(`${medium}/installer/*/lib/libc.so.6`)[0], "another")
  expect((await rejected(target.system.media.verify(medium, { anchors }))).hint).toContain(
    "C libraries",
  )
})

test("a medium has fixed modes under any umask, and is written and locked through the kernel's port", async () => {
  smallRuntime()
  const [created, locks] = [[], []]
  const kernel = {
    ...nativeSyscalls,
    rename: (dir, from, to, mode) => (created.push(to), nativeSyscalls.rename(dir, from, to, mode)),
    tryLock: (fd) => (locks.push(nativeSyscalls.stat(fd, "").type), nativeSyscalls.tryLock(fd)),
  }
  const w = await world({ plugins: [{ name: "spy", layer: Layer.succeed(Kernel, kernel) }] })
  await w.offer([pkg("app")])
  const medium = `${w.dir}/deep/medium`
  const umask = process.umask(0o077)
  onTestFinished(() => void process.umask(umask))
  await w.system.media.create(medium, ["app"])

  for (const entry of readdirSync(dirname(medium), { recursive: true, withFileTypes: true })) {
    const runs = entry.isDirectory() || ["node", "ld.so", "peipkg-usb"].includes(entry.name)
    const mode = statSync(`${entry.parentPath}/${entry.name}`).mode & 0o777
    expect([entry.name, mode]).toEqual([entry.name, runs ? 0o755 : 0o644])
    if (entry.isFile()) expect(created).toContain(entry.name)
  }
  expect(new Set(locks)).toEqual(new Set(["file"]))
})

test("a second writer is refused, or waits", async () => {
  const { medium, create } = await rescue()
  using directory = Directory.open(nativeSyscalls, medium)
  const lock = tryLock(directory, { name: ".lock", transient: true })
  expect((await rejected(create())).code).toBe("medium-busy")
  const onProgress = ({ code }) => code === "waiting" && lock[Symbol.dispose]()
  expect((await create([], { wait: 60, onProgress })).requested).toEqual(["app"])
})

test("an update keeps the script and its files only if they are as this root left them", async () => {
  const { builder, medium, create } = await rescue()
  writeTree(builder.dir, { "flow.ts": "", "site/motd": "hello", "site/.DS_Store": "" })
  const own = { script: `${builder.dir}/flow.ts`, include: [`${builder.dir}/site`] }
  await create(["app"], own)
  expect((await create()).script).toBe(true)
  expect(globSync(`${medium}/installer/*/files/site`).map((site) => readdirSync(site))).toEqual([
    ["motd"],
  ])

  writeFileSync(globSync(`${medium}/installer/*/files/site/motd`)[0], "tampered")
  expect((await rejected(builder.system.media.verify(medium))).message).toContain("motd differs")
  expect((await rejected(builder.system.media.trust(medium))).code).toBe("medium-damaged")
  expect([(await create()).script, builder.warned()]).toEqual([false, ["script-dropped"]])
})

test.each([
  [{ "site/a:b": "" }, "FAT forbids"],
  [{ "site/dir./a": "" }, "FAT forbids"],
  [{ "site/Dir/a": "", "site/dir/b": "" }, "only in case"],
])("included files must suit FAT: %j", async (tree, cause) => {
  const w = await world()
  writeTree(w.dir, { "flow.ts": "", ...tree })
  const own = { script: `${w.dir}/flow.ts`, include: [`${w.dir}/site`] }
  expect(await rejected(w.system.media.create(`${w.dir}/medium`, ["app"], own))).toMatchObject({
    code: "include-unsuitable",
    message: expect.stringContaining(cause),
  })
})

test("a script may import every entry of peipkg, and nothing that is not there", async () => {
  const { builder, create } = await rescue()
  const entries = Object.keys(JSON.parse(readFileSync(`${CHECKOUT}/dist/lib/entries.json`, "utf8")))
  writeTree(builder.dir, {
    "all.ts": entries.map((entry) => `console.log(await import("${entry}"))`).join("\n"),
    "wrong.ts": 'import "peipkg/absent"',
  })
  expect((await create(["app"], { script: `${builder.dir}/all.ts` })).script).toBe(true)
  expect((await rejected(create(["app"], { script: `${builder.dir}/wrong.ts` }))).code).toBe(
    "script-not-bundled",
  )
})

test("a table of contents is read strictly", async () => {
  const { builder, medium, editContents } = await rescue()
  const sound = readFileSync(`${medium}/medium.json`)
  for (const [edit, code] of [
    [(contents) => (contents.schema_version = 2), "medium-version"],
    [(contents) => (contents.installer = "../.."), "medium-damaged"],
    [(contents) => (contents.requested = ["/tmp/x.peipkg"]), "medium-damaged"],
    [(contents) => (contents.repositories[0].packages[0].hash = "../x"), "medium-damaged"],
    [(contents) => (contents.repositories[0].name = "../x"), "medium-damaged"],
  ]) {
    writeFileSync(`${medium}/medium.json`, sound)
    editContents(edit)
    expect((await rejected(builder.system.media.describe(medium))).code, String(edit)).toBe(code)
  }
})

test("a medium of release 0.1.0 installs, and is updated in place", async () => {
  smallRuntime()
  const w = await world()
  execFileSync("tar", [
    "-xf",
    `${CHECKOUT}/packages/media/testing/medium-0.1.0.tar.gz`,
    "-C",
    w.dir,
  ])
  await w.system.media.change(w.dir, APP, { anchors, imageAnchors: false })
  expect(await w.installed()).toEqual(["app 1-1"])
  const builder = await world()
  await builder.offer([pkg("app 2")])
  expect(await builder.system.media.create(w.dir)).toMatchObject({
    packages: ["app 2-1"],
    dropped: ["app 1-1"],
  })
})

test("a stick that fills up during an update says so, and stays usable", async () => {
  const { builder, medium, target, change } = await rescue()
  await builder.offer([pkg("app 2")])
  function write(fd, bytes) {
    if (readlinkSync(`/proc/self/fd/${fd}`).startsWith(medium)) throw errnoError("ENOSPC", "write")
    nativeSyscalls.write(fd, bytes)
  }
  const plugins = [{ name: "full", layer: Layer.succeed(Kernel, { ...nativeSyscalls, write }) }]
  const { system } = await world({ plugins, root: builder.root })
  expect((await rejected(system.media.create(medium))).hint).toContain("The medium is full")
  await change(APP)
  expect(await target.installed()).toEqual(["app 1-1", "lib 1-1"])
})
