import { execFileSync } from "node:child_process"
import { existsSync, mkdirSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs"
import { describe, expect, test } from "vitest"
import { rejected } from "./support/errors.ts"
import { mount, mountMemory, mountOverlay, privateMounts } from "./support/mounts.ts"
import { writeTree } from "./support/scratch.ts"
import { filesIn, treeOf } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

const BASE = Object.fromEntries(["dev/", "proc/", "run/", "sys/", "tmp/"].map((dir) => [dir, ""]))

test("a link that stands for a directory with other content is never set aside", async () => {
  const w = await world()
  await w.offer([pkg("aa 1"), pkg("bb"), pkg("cc", { "opt/cc": "" }), pkg("dd", { "etc/dd": "" })])
  await w.install("aa", "bb")
  await w.offer([pkg("aa 2")])
  execFileSync("mv", [`${w.root}/usr/share`, `${w.dir}/disk`])
  writeTree(w.root, {
    "usr/share": `-> ${w.dir}/disk`,
    "srv/opt/mine": "mine",
    opt: "-> /srv/opt",
    etc: "-> nowhere",
  })
  const before = treeOf(w.root)
  for (const request of [{ upgrade: "all" }, { repair: ["aa"] }, { install: ["cc"] }]) {
    expect(await rejected(w.system.change(request, { overwriteUnowned: true }))).toMatchObject({
      code: "unowned-file",
      hint: expect.stringContaining("bind mount"),
    })
  }
  expect(treeOf(w.root)).toEqual(before)
  const { set_aside } = await w.system.change({ install: ["dd"] }, { overwriteUnowned: true })
  expect(set_aside).toHaveLength(1)
})

test("the base filesystem's bare directories come and go", async () => {
  const w = await world()
  await w.offer([pkg("base", BASE)])
  await w.install("base")
  expect(treeOf(w.root)).toEqual(BASE)
  await w.change({ uninstall: ["base"] })
  expect(treeOf(w.root)).toEqual({})
})

describe.skipIf(!privateMounts())("on real mounts", () => {
  test("the base filesystem installs, upgrades and goes around what is mounted", async () => {
    const w = await world()
    await w.offer([pkg("base 1", BASE)])
    mountMemory(`${w.root}/tmp`, "mode=1777")
    mountMemory(`${w.root}/sys`, "ro")
    await w.install("base")
    mountMemory(`${w.root}/run`)
    await w.offer([pkg("base 2", BASE)])
    await w.change({ upgrade: "all" })
    expect((await w.system.verify()).problems).toEqual([])
    await w.change({ uninstall: ["base"] })
    expect(Object.keys(treeOf(w.root))).toEqual(["run/", "sys/", "tmp/"])
    expect([statSync(`${w.root}/tmp`).mode & 0o7777, w.warned()]).toEqual([0o1777, []])
  })

  test("a file that is a mount point counts as edited under etc, and is not replaced elsewhere", async () => {
    const w = await world()
    const version = (n) => pkg(`aa ${n}`, { "etc/hosts": `${n}`, "etc/own": `${n}`, "opt/x": "x" })
    await w.offer([version(1)])
    const bind = (path, text) => {
      writeFileSync(`${w.dir}/${text}`, text)
      mount(`${w.root}/${path}`, "--bind", `${w.dir}/${text}`)
    }
    writeTree(w.root, { "etc/hosts": "" })
    bind("etc/hosts", "container")
    expect((await w.install("aa")).edited).toEqual([
      { path: "/etc/hosts", default: "/etc/hosts.peipkg-new" },
    ])
    bind("etc/own", "1")
    bind("opt/x", "x")
    await w.offer([version(2)])
    await w.change({ upgrade: "all" })
    const mounted = { "etc/hosts": "container", "etc/own": "1", "opt/x": "x" }
    const defaults = { "etc/hosts.peipkg-new": "2", "etc/own.peipkg-new": "2" }
    expect(filesIn(w.root)).toEqual({ ...mounted, ...defaults })

    await w.offer([pkg("aa 3", { "opt/x": "other" })])
    expect(await w.refused({ upgrade: "all" })).toMatchObject({
      code: "mount-point",
      details: { path: "/opt/x" },
    })
    const { kept } = await w.change({ uninstall: ["aa"] }, "remove-modified")
    expect([kept, filesIn(w.root)]).toEqual([["/etc/hosts", "/etc/own", "/opt/x"], mounted])
  })

  test("a bind-mounted directory is worked in, and never replaced", async () => {
    const w = await world()
    await w.offer([pkg("aa 1", { "opt/d/in/a": "1" })])
    await w.install("aa")
    execFileSync("cp", ["-a", `${w.root}/opt/d/in`, `${w.dir}/disk`])
    mount(`${w.root}/opt/d/in`, "--bind", `${w.dir}/disk`)
    await w.offer([pkg("aa 2", { "opt/d/in/a": "2" })])
    await w.change({ upgrade: "all" })
    for (const [n, path] of ["opt/d/in", "opt/d"].entries()) {
      await w.offer([pkg(`aa ${3 + n}`, { [path]: "file" })])
      expect((await w.refused({ upgrade: "all" })).details).toEqual({ path: "/opt/d/in" })
    }
    expect(treeOf(`${w.dir}/disk`)).toEqual({ a: "2" })
  })

  test("a directory of overlayfs's lower layer becomes a link", async () => {
    const image = await world()
    await image.offer([pkg("aa 1", { "opt/d/a": "a", "opt/d/in/b": "b" })])
    await image.install("aa")
    await image.offer([pkg("aa 2", { "opt/d": "-> e", "opt/e/a": "a" })])
    mountOverlay(`${image.dir}/merged`, image.root, image.dir)
    const w = await world({ root: `${image.dir}/merged` })
    await w.change({ upgrade: "all" })
    expect(treeOf(w.root)).toEqual({ "opt/": "", "opt/d": "-> e", "opt/e/": "", "opt/e/a": "a" })
  })

  test("a lack of inodes is named as such", async () => {
    const w = await world()
    mountMemory(`${w.root}/opt`, "nr_inodes=3")
    await w.offer([pkg("aa", { "opt/a": "", "opt/b": "", "opt/c": "" })])
    expect(await w.refused({ install: ["aa"] })).toMatchObject({
      code: "no-space",
      message: expect.stringContaining("inodes for 2 more files, and 3 are needed"),
      hint: expect.stringContaining("df -i"),
    })
  })

  test("the room that the database will take is counted", async () => {
    const w = await world()
    mountMemory(`${w.root}/var`, "size=1500k")
    const many = Array.from({ length: 2500 }, (_, i) => [`opt/${i}`, ""])
    await w.offer([pkg("aa", Object.fromEntries(many))])
    expect((await w.refused({ install: ["aa"] })).message).toContain("var/lib/peipkg has")
    expect(await w.system.history()).toEqual([])
  })

  test("a disk that fills up just before the commit still rolls back", async () => {
    const w = await world()
    mountMemory(w.root, "size=2m")
    const version = (n) => pkg(`aa ${n}`, { "opt/a": `${n}`.repeat(100_000) })
    await w.offer([version(1)])
    await w.install("aa")
    await w.offer([version(2)])
    function onProgress({ phase }) {
      if (phase !== "commit") return
      expect(() => writeFileSync(`${w.root}/hog`, Buffer.alloc(2 ** 21, 1))).toThrow("ENOSPC")
    }
    const { code } = await rejected(w.system.change({ upgrade: "all" }, { onProgress }))
    rmSync(`${w.root}/hog`)
    expect([code, filesIn(w.root)]).toEqual(["no-space", version(1).files])
  })

  test("a filesystem without links is named as such", async ({ skip }) => {
    const w = await world()
    mkdirSync(`${w.root}/opt`, { recursive: true })
    try {
      mount(`${w.root}/opt`, "-t", "mqueue", "mqueue")
    } catch {
      skip("the kernel has no mqueue filesystem")
    }
    expect(() => symlinkSync("a", `${w.root}/opt/probe`)).toThrow("EPERM")
    await w.offer([pkg("aa", { "opt/link": "-> a", "usr/bin/a": "" })])
    expect((await w.refused({ install: ["aa"] })).code).toBe("links-unsupported")
    expect(existsSync(`${w.root}/usr`)).toBe(false)
  })

  test("a small, full or read-only subtree is judged by itself", async () => {
    const w = await world()
    mountMemory(`${w.root}/opt`, "size=256k")
    const sized = (name, kib) =>
      pkg(name, {
        [`opt/${name}`]: "x".repeat(kib * 1024),
        [`usr/share/${name}`]: "x".repeat(2 ** 20),
      })
    await w.offer([
      sized("big", 300),
      sized("fits", 200),
      pkg("elsewhere", { "usr/share/large": "x".repeat(2 ** 21) }),
    ])
    expect(await w.refused({ install: ["big"] })).toMatchObject({
      code: "no-space",
      message: expect.stringContaining(`${w.root}/opt has 256 KiB free`),
    })
    expect(await w.system.history()).toEqual([])

    // It fills up after the check, so the failure comes from a real write.
    const hog = `${w.root}/opt/hog`
    const onProgress = ({ phase }) =>
      phase === "stage" && !existsSync(hog) && writeFileSync(hog, "x".repeat(200 * 1024))
    await expect(
      w.system.change({ install: ["fits", "elsewhere"] }, { onProgress }),
    ).rejects.toMatchObject({ code: "no-space" })
    expect([Object.keys(treeOf(w.root)), w.events.at(-1).outcome]).toEqual([
      ["opt/", "opt/hog"],
      "rollback",
    ])

    rmSync(hog)
    await w.install("fits")
    execFileSync("mount", ["-o", "remount,ro", `${w.root}/opt`])
    expect((await w.refused({ uninstall: ["fits"] })).code).toBe("read-only-filesystem")
    await w.install("elsewhere")
    execFileSync("mount", ["-o", "remount,rw", `${w.root}/opt`])
    await w.change({ uninstall: ["fits", "elsewhere"] })
    expect(treeOf(w.root)).toEqual({ "opt/": "" })
  })
})
