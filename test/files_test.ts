import {
  chmodSync,
  chownSync,
  closeSync,
  lstatSync,
  openSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeSync,
} from "node:fs"
import { machine } from "node:os"
import { expect, test } from "vitest"
import { rejected } from "./support/errors.ts"
import { scratch, writeTree } from "./support/scratch.ts"
import { filesIn, treeOf } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

/** Installs `before`, lets `edit` change the root, and offers `after`. */
async function upgrading(before, edit, after) {
  const w = await world()
  await w.offer(before)
  await w.install(...before.map(({ name }) => name))
  writeTree(w.root, edit)
  await w.offer(after)
  return w
}

const SHAPES = {
  file: { "opt/x": "text" },
  link: { "opt/x": "-> y" },
  dir: { "opt/x/": "", "opt/x/in/": "", "opt/x/in/z": "z" },
}
const pairs = Object.keys(SHAPES).flatMap((from) =>
  Object.keys(SHAPES)
    .filter((to) => to !== from)
    .map((to) => [from, to]),
)

test.each(pairs)("a %s becomes a %s, and undo brings it back", async (from, to) => {
  const w = await upgrading([pkg("aa 1", SHAPES[from])], {}, [pkg("aa 2", SHAPES[to])])
  await w.change({ upgrade: "all" })
  expect(treeOf(w.root)).toEqual({ "opt/": "", ...SHAPES[to] })
  await w.change({ undo: "last" }, "downgrade")
  expect(treeOf(w.root)).toEqual({ "opt/": "", ...SHAPES[from] })
})

test("two packages swap files in one transaction, and a rename takes files along", async () => {
  const before = [
    pkg("aa 1", { "opt/x": "ax" }),
    pkg("bb 1", { "opt/y": "by" }),
    pkg("old 1", { "opt/z": "z", "opt/o": "o" }),
  ]
  const after = [
    pkg("aa 2", { "opt/y": "ay" }),
    pkg("bb 2", { "opt/x": "bx" }),
    pkg("new 1", { "opt/z": "z" }, { replaces: ["old"] }),
  ]
  const w = await upgrading(before, {}, after)
  const { ino } = lstatSync(`${w.root}/opt/z`)
  await w.change({ upgrade: "all" })
  expect(filesIn(w.root)).toEqual({ "opt/x": "bx", "opt/y": "ay", "opt/z": "z" })
  expect(lstatSync(`${w.root}/opt/z`).ino).toBe(ino)
  expect(await w.system.owns("/opt/x")).toEqual({ path: "/opt/x", packages: ["bb"] })
  expect(await w.system.info("new")).toMatchObject({ explicit: true })
})

test.each([
  [{ "opt/x": "same" }, { "opt/x": "same" }],
  [{ "opt/x/": "" }, { "opt/x": "file" }],
  [{ "opt/x": "-> y" }, { "opt/x/beneath": "" }],
])("a collision of %j and %j names both packages", async (first, second) => {
  const w = await world()
  await w.offer([pkg("aa", first), pkg("bb", second)])
  expect(await w.refused({ install: ["aa", "bb"] })).toMatchObject({
    code: "file-collision",
    details: { packages: ["bb", "aa"] },
  })
  expect(treeOf(w.root)).toEqual({})
  await w.install("aa")
  expect((await w.refused({ install: ["bb"] })).message).toBe('bb and aa both contain "/opt/x"')
})

test("an unowned file is adopted if identical, and otherwise refused or set aside", async () => {
  const w = await world()
  await w.offer([pkg("aa", { "opt/same": "same", "opt/unsafe": "same", "opt/other": "packaged" })])
  writeTree(w.root, { "opt/same": "same", "opt/unsafe": "same", "opt/other": "mine" })
  chmodSync(`${w.root}/opt/same`, 0o755)
  chmodSync(`${w.root}/opt/unsafe`, 0o4777)
  const { ino } = lstatSync(`${w.root}/opt/same`)
  expect(await w.refused({ install: ["aa"] })).toMatchObject({
    code: "unowned-file",
    details: { path: "/opt/other" },
  })

  const { set_aside } = await w.system.change({ install: ["aa"] }, { overwriteUnowned: true })
  expect(filesIn(w.root)).toEqual({
    "opt/same": "same",
    "opt/unsafe": "same",
    "opt/other": "packaged",
    [set_aside[0].slice(1)]: "mine",
  })
  expect([
    lstatSync(`${w.root}/opt/same`).ino,
    lstatSync(`${w.root}/opt/unsafe`).mode & 0o7777,
  ]).toEqual([ino, 0o755])
})

test("a directory that holds someone else's file is never replaced, nor pruned", async () => {
  const w = await upgrading([pkg("aa 1", { "opt/x/a": "a" })], { "opt/x/mine": "mine" }, [
    pkg("aa 2", { "opt/x": "file" }),
  ])
  const forced = w.system.change({ upgrade: "all" }, { overwriteUnowned: true })
  await expect(forced).rejects.toMatchObject({
    code: "directory-in-use",
    details: { path: "/opt/x/mine" },
  })
  await w.change({ uninstall: ["aa"] })
  expect(treeOf(w.root)).toEqual({ "opt/": "", "opt/x/": "", "opt/x/mine": "mine" })
})

test("an edit survives two upgrades, a version that drops the file, and its return", async () => {
  const version = (n, text) => [pkg(`aa ${n}`, text ? { "etc/a": text } : {})]
  const w = await upgrading(version(1, "one"), { "etc/a": "mine" }, version(2, "one"))
  const upgrade = async (next) => (await w.offer(next), w.change({ upgrade: "all" }))
  expect((await w.change({ upgrade: "all" })).edited).toEqual([])
  expect(filesIn(w.root)).toEqual({ "etc/a": "mine" })
  expect((await upgrade(version(3, "three"))).edited).toEqual([
    { path: "/etc/a", default: "/etc/a.peipkg-new" },
  ])
  await upgrade(version(4, "four"))
  expect(filesIn(w.root)).toEqual({ "etc/a": "mine", "etc/a.peipkg-new": "four" })
  expect(await w.system.verify()).toMatchObject({
    ok: true,
    problems: [{ path: "/etc/a", problem: "edited" }],
  })
  expect((await upgrade(version(5))).kept).toEqual(["/etc/a"])
  expect(filesIn(w.root)).toEqual({ "etc/a": "mine" })
  await upgrade(version(6, "six"))
  writeTree(w.root, { "etc/a.peipkg-new": "half merged" })
  await upgrade(version(7, "seven"))
  expect(Object.values(filesIn(w.root)).sort()).toEqual(["half merged", "mine", "seven"])
})

test("uninstall keeps modified files unless their removal is authorised", async () => {
  const edit = { "etc/a": "mine", "opt/b": "patched" }
  const w = await upgrading([pkg("aa", { "etc/a": "a", "opt/b": "b", "opt/c": "c" })], edit, [])
  expect((await w.change({ uninstall: ["aa"] })).kept).toEqual(["/etc/a", "/opt/b"])
  expect(filesIn(w.root)).toEqual(edit)
  rmSync(`${w.root}/opt/b`)
  await w.change({ undo: "last" })
  expect(filesIn(w.root)).toEqual({ "etc/a": "mine", "opt/b": "b", "opt/c": "c" })
  await w.change({ uninstall: ["aa"] }, "remove-modified")
  expect(treeOf(w.root)).toEqual({})
})

test("an edit saved while the transaction is staging is not lost", async () => {
  const w = await upgrading([pkg("aa 1", { "etc/a": "one" })], {}, [
    pkg("aa 2", { "etc/a": "two" }),
  ])
  const onProgress = ({ phase }) =>
    phase === "stage" && writeTree(w.root, { "etc/a": "just saved" })
  await expect(w.system.change({ upgrade: "all" }, { onProgress })).rejects.toMatchObject({
    code: "changed-underfoot",
  })
  expect(filesIn(w.root)).toEqual({ "etc/a": "just saved" })
})

test("unchanged files are left alone, and restored if missing", async () => {
  const files = { "opt/stays": "1", "opt/lost": "2" }
  const w = await upgrading([pkg("aa 1", files)], {}, [pkg("aa 2", files)])
  const { ino } = lstatSync(`${w.root}/opt/stays`)
  rmSync(`${w.root}/opt/lost`)
  await w.change({ upgrade: "all" })
  expect([filesIn(w.root), lstatSync(`${w.root}/opt/stays`).ino]).toEqual([files, ino])
})

test("no link in the root is followed, to write, to read or to delete", async () => {
  const w = await upgrading([pkg("aa 1", { "opt/d/a": "one" })], {}, [
    pkg("aa 2", { "opt/d/a": "two" }),
  ])
  const outside = writeTree(scratch(), { a: "one" })
  rmSync(`${w.root}/opt/d`, { recursive: true })
  symlinkSync(outside, `${w.root}/opt/d`)
  expect((await w.refused({ upgrade: "all" })).code).toBe("unowned-file")
  expect((await w.system.verify()).problems.map(({ problem }) => problem)).toEqual([
    "wrong-type",
    "missing",
  ])
  await w.change({ uninstall: ["aa"] })
  expect(treeOf(outside)).toEqual({ a: "one" })
})

test.each(["var", "var/lib/peipkg", "conf"])(
  "a link in the place of %s leads peipkg's own files nowhere",
  async (path) => {
    const [w, outside] = [await world(), scratch()]
    writeTree(w.root, { [path]: `-> ${outside}` })
    await expect(w.offer([pkg("aa")])).rejects.toMatchObject({ code: "path-not-followed" })
    expect(readdirSync(outside)).toEqual([])
  },
)

test("the longest names and paths install, upgrade and go", async () => {
  const deep = `opt${`/${"d".repeat(250)}`.repeat(16)}/file`
  const files = (text) => ({
    [`etc/${"é".repeat(127)}a`]: text,
    [`etc/${"é".repeat(127)}b`]: text,
    [deep]: text,
  })
  const w = await upgrading([pkg("aa 1", files("1"))], { [`etc/${"é".repeat(127)}a`]: "mine" }, [
    pkg("aa 2", files("2")),
  ])
  expect((await w.change({ upgrade: "all" })).edited).toHaveLength(1)
  expect((await w.system.verify()).ok).toBe(true)
  await w.change({ uninstall: ["aa"] }, "remove-modified")
  expect(treeOf(w.root)).toEqual({})
})

test("repair restores content, links and directories, and leaves edits", async () => {
  const files = {
    "etc/edited": "e",
    "etc/lost": "l",
    "opt/a": "a",
    "opt/d/b": "b",
    "opt/l": "-> a",
  }
  const w = await upgrading(
    [pkg("aa 1", files), pkg("bb")],
    { "etc/edited": "mine", "opt/a": "x" },
    [pkg("aa 2")],
  )
  for (const path of ["etc/lost", "opt/d", "opt/l"])
    rmSync(`${w.root}/${path}`, { recursive: true })
  expect((await w.system.verify()).ok).toBe(false)
  await w.system.clean()
  expect((await w.change({ repair: "all" })).plan.operations).toMatchObject([
    { action: "repair", name: "aa", version: "1-1" },
  ])
  expect(filesIn(w.root)).toMatchObject({ ...files, "etc/edited": "mine" })

  rmSync(w.repoDir(), { recursive: true })
  rmSync(`${w.root}/opt/a`)
  await w.change({ repair: ["aa"] })
  expect((await w.system.verify()).ok).toBe(true)
})

test.each([
  ["another package takes its path", pkg("bb", { "opt/x": "bb" }, { conflicts: ["aa"] })],
  ["it becomes a link", pkg("aa 2", { "opt/x": "-> y" })],
  ["it becomes a directory", pkg("aa 2", { "opt/x/in": "in" })],
])("a modified file is set aside when %s", async (_, next) => {
  const w = await upgrading([pkg("aa 1", { "opt/x": "aa" })], { "opt/x": "mine" }, [next])
  const { set_aside } = await w.change({ install: [`${next.name}=${next.version}`], cascade: true })
  expect(filesIn(w.root)).toEqual({ ...next.files, [set_aside[0].slice(1)]: "mine" })
})

test("outside etc, a package's next version of a file replaces a modified one", async () => {
  const w = await upgrading([pkg("aa 1", { "opt/x": "1" })], { "opt/x": "patched" }, [
    pkg("aa 2", { "opt/x": "2" }),
  ])
  await w.change({ upgrade: "all" })
  expect(filesIn(w.root)).toEqual({ "opt/x": "2" })
})

test.each([
  ["in a directory that becomes a file", { "etc/d/a": "just saved" }],
  ["at a path that is being created", { "opt/new": "just saved" }],
])("a file saved %s stops the transaction", async (_, edit) => {
  const before = { "etc/d/a": "a", "opt/old": "" }
  const w = await upgrading([pkg("aa 1", before)], {}, [
    pkg("aa 2", { "etc/d": "file", "opt/new": "new" }),
  ])
  const onProgress = ({ phase }) => phase === "stage" && writeTree(w.root, edit)
  expect(await rejected(w.system.change({ upgrade: "all" }, { onProgress }))).toMatchObject({
    code: "changed-underfoot",
    details: { path: `/${Object.keys(edit)[0]}` },
  })
  expect(filesIn(w.root)).toEqual({ ...before, ...edit })
})

test("what a program writes to a file that has just been renamed away is set aside", async () => {
  const paths = ["etc/replaced", "opt/d/carried", "opt/removed", "opt/replaced"]
  const w = await upgrading([pkg("aa 1", Object.fromEntries(paths.map((p) => [p, "1"])))], {}, [
    pkg("aa 2", { "etc/replaced": "2", "opt/d": "2", "opt/replaced": "2" }),
  ])
  const open = paths.map((path) => openSync(`${w.root}/${path}`, "r+"))
  const onProgress = ({ phase, done, total }) =>
    phase === "commit" && done === total && open.forEach((fd, i) => writeSync(fd, paths[i]))
  const { set_aside } = await w.system.change({ upgrade: "all" }, { onProgress })
  open.forEach((fd) => closeSync(fd))
  expect(set_aside).toHaveLength(4)
  expect(Object.values(filesIn(w.root)).sort()).toEqual(["2", "2", "2", ...paths])
})

test("the mode and owner of configuration carry over to its new default", async () => {
  const files = (text) => ({ "etc/edited": text, "etc/plain": text, "opt/x": text })
  const w = await upgrading([pkg("aa 1", files("1"))], { "etc/edited": "mine" }, [
    pkg("aa 2", files("2")),
  ])
  const owner = process.getuid() === 0 ? [7, 8] : [process.getuid(), process.getgid()]
  for (const path of Object.keys(files(""))) {
    chownSync(`${w.root}/${path}`, ...owner)
    chmodSync(`${w.root}/${path}`, 0o640)
  }
  await w.change({ upgrade: "all" })
  for (const path of ["etc/edited", "etc/edited.peipkg-new", "etc/plain"]) {
    const { mode, uid, gid } = lstatSync(`${w.root}/${path}`)
    expect([mode & 0o7777, uid, gid], path).toEqual([0o640, ...owner])
  }
  expect([filesIn(w.root)["etc/plain"], lstatSync(`${w.root}/opt/x`).mode & 0o777]).toEqual([
    "2",
    0o755,
  ])
})

test("deleted configuration stays deleted until a repair", async () => {
  const files = (text) => ({ "etc/changes": text, "etc/d/a": text, "etc/same": "same" })
  const w = await upgrading([pkg("aa 1", files("1"))], {}, [
    pkg("aa 2", { ...files("2"), "etc/d/new": "new" }),
  ])
  rmSync(`${w.root}/etc`, { recursive: true })
  const { absent } = await w.change({ upgrade: "all" })
  expect(absent).toEqual(["/etc/changes", "/etc/d/a", "/etc/same"])
  expect(filesIn(w.root)).toEqual({ "etc/d/new": "new" })
  await w.change({ repair: "all" })
  expect(filesIn(w.root)).toMatchObject(files("2"))
})

test("a directory that was there first outlasts all its owners", async () => {
  const w = await world()
  await w.offer([pkg("aa", { "opt/aa/a": "", "etc/a": "" }), pkg("bb", { "opt/b": "" })])
  writeTree(w.root, { "opt/": "" })
  for (let round = 0; round < 2; round++) {
    for (const name of ["aa", "bb"]) await w.install(name)
    for (const name of ["aa", "bb"]) await w.change({ uninstall: [name] })
    expect(treeOf(w.root)).toEqual({ "opt/": "" })
  }
})

test("depmod's files go with their kernel, unless the operator has modules there", async () => {
  const native = { architecture: machine(), side_effects: ["depmod"] }
  const kernel = (n) => pkg(`linux ${n}`, { [`${n}/a.ko`]: "", [`${n}/modules.dep`]: "" }, native)
  const beneath = (files) =>
    Object.fromEntries(
      Object.entries(files).map(([path, text]) => [`usr/lib/modules/${path}`, text]),
    )
  const offered = (n) => ({ ...kernel(n), files: beneath(kernel(n).files) })
  const index = (n) => beneath({ [`${n}/modules.dep`]: "new", [`${n}/modules.alias.bin`]: "new" })
  const w = await upgrading([offered(1)], index(1), [offered(2)])
  expect((await w.change({ upgrade: "all" })).kept).toEqual([])
  expect(readdirSync(`${w.root}/usr/lib/modules`)).toEqual(["2"])

  writeTree(w.root, { ...index(2), ...beneath({ "2/own.ko": "mine" }) })
  await w.change({ uninstall: ["linux"] })
  expect(filesIn(w.root)).toEqual(beneath({ "2/modules.alias.bin": "new", "2/own.ko": "mine" }))
})

test("a directory deleted while its files are being put in place needs no recovery", async () => {
  const files = (text) => ({ "opt/a/x": text, "opt/b/x": text })
  const w = await upgrading([pkg("aa 1", files("1"))], {}, [pkg("aa 2", files("2"))])
  const onProgress = ({ phase }) =>
    phase === "commit" && rmSync(`${w.root}/opt/b`, { recursive: true, force: true })
  const { code } = await rejected(w.system.change({ upgrade: "all" }, { onProgress }))
  expect([code, filesIn(w.root)]).toEqual(["changed-underfoot", { "opt/a/x": "1" }])
  await w.change({ upgrade: "all" })
  expect(filesIn(w.root)).toEqual(files("2"))
})

test("progress names the package in each phase, and the events its hash and earlier version", async () => {
  const w = await upgrading([pkg("aa 1"), pkg("old")], {}, [
    pkg("aa 2", undefined, { conflicts: ["old"] }),
  ])
  const reports = []
  const onProgress = (report) => report.type === "progress" && reports.push(report)
  const { hash } = await w.system.info("old")
  const { plan } = await w.system.change({ install: ["aa=2"], cascade: true }, { onProgress })
  const phases = Object.groupBy(reports, ({ phase }) => phase)
  const named = { verify: ["aa"], stage: ["aa"], commit: ["aa", "old"], remove: ["old"] }
  for (const [phase, names] of Object.entries(named)) {
    expect([...new Set(phases[phase].flatMap((each) => each.package ?? []))], phase).toEqual(names)
    expect(phases[phase].at(-1).done).toBe(phases[phase].at(-1).total)
  }
  expect(w.events.slice(-2).flatMap(({ packages }) => packages)).toMatchObject([
    { name: "old", hash, from_version: "1-1" },
    { name: "aa", hash: plan.operations.at(-1).hash, from_version: "1-1", version: "2-1" },
  ])
})
