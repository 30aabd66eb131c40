import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { DEFAULT_LIMITS } from "@peipkg/format"
import { nativeSyscalls } from "@peipkg/linux"
import { rejected } from "@peipkg/test/errors"
import { envelopeBy, forgeRepository } from "@peipkg/test/forged_repository"
import { KEY } from "@peipkg/test/packages"
import { writeTree } from "@peipkg/test/scratch"
import { treeOf } from "@peipkg/test/tree"
import { DAY, pkg, world } from "@peipkg/test/world"
import { describe, expect, onTestFinished, test, vi } from "vitest"
import { ServedDirectory } from "./served_directory.ts"

const key = "test:1"

async function publisher(packages = []) {
  const w = await world()
  await w.offer(packages)
  return Object.assign(w, {
    add: async (specs, options) =>
      w.system.publish.add(w.repoDir(), await Promise.all(specs.map(w.file)), { key, ...options }),
    touch: (options) => w.system.publish.touch(w.repoDir(), { key, ...options }),
    verify: () => w.system.publish.verify(w.repoDir()),
    read: (path = "index/active.json") =>
      JSON.parse(readFileSync(`${w.repoDir()}/${path}`, "utf8")),
  })
}
const needing = (label, ...dependencies) => pkg(label, undefined, { dependencies })

test("a base filesystem, a debug package and an em dash are published, install and verify", async () => {
  const w = await world()
  const architecture = nativeSyscalls.uname().machine
  await w.offer([
    pkg(
      "fsbase",
      { "dev/": "", "proc/": "", "run/": "", "sys/": "", "tmp/": "" },
      { description: "Peios — the base" },
    ),
    pkg(
      "aa-debug",
      { "usr/lib/debug/usr/bin/aa.debug": "x", "usr/src/debug/aa/aa.c": "y" },
      { architecture },
    ),
  ])
  await w.install("fsbase", "aa-debug")
  expect(treeOf(w.root)).toMatchObject({ "tmp/": "", "usr/lib/debug/usr/bin/aa.debug": "x" })
  expect([(await w.system.verify()).ok, (await w.system.publish.verify(w.repoDir())).ok]).toEqual([
    true,
    true,
  ])
})

test.each([
  [[pkg("aa 1")], ["below-active"]],
  [[pkg("aa 3"), needing("bb", "aa = 2-1")], []],
  [[needing("bb", "aa > 2")], ["not-installable"]],
  [
    [needing("bb", "cc"), needing("cc", "bb")],
    ["not-installable", "not-installable"],
  ],
  [
    [
      needing("bb", "mailer"),
      pkg("cc", undefined, { provides: [{ name: "mailer", version: "2.1-1" }] }),
    ],
    [],
  ],
  [
    [pkg("bb", undefined, { provides: [{ name: "mailer", version: "2.1" }] })],
    ["provides-no-revision"],
  ],
  [[pkg("bb", undefined, { description: "é" })], ["description-not-ascii"]],
])("adding warns of what consumers would meet (%#)", async (packages, codes) => {
  const w = await publisher([pkg("aa 2")])
  await w.add(packages)
  expect(w.warned()).toEqual(codes)
})

describe("a URL template", () => {
  test.each(["/pool/{arch}/{filename}", "../files/{name}-{version}.peipkg"])(
    "%s places the file",
    async (urlTemplate) => {
      const w = await publisher()
      await w.add([pkg("aa++")], { urlTemplate })
      await w.system.repos.refresh()
      await w.install("aa++")
      expect([readdirSync(w.repoDir()).includes("p"), (await w.verify()).ok]).toEqual([false, true])
    },
  )

  test("that leads elsewhere is only listed", async () => {
    const w = await publisher()
    await w.add([pkg("aa")], { urlTemplate: "elsewhere://cdn/{filename}" })
    expect([w.warned(), w.read().packages[0].url]).toEqual([
      ["served-elsewhere"],
      "elsewhere://cdn/aa_1-1_noarch.peipkg",
    ])
    expect((await w.verify()).problems).toEqual([expect.stringMatching(/^aa 1-1: no transport/)])
  })

  test("is refused unless it gives each package a place of its own", async () => {
    const w = await publisher()
    const before = treeOf(w.repoDir())
    // prettier-ignore
    for (const urlTemplate of ["", "/{name}", "/{fileName}", "/{filename", "/../{filename}", "/%2e%2e%2f{filename}", "/{filename}/",
      "/{filename}/../repo.json", "/catalogue/{filename}", "/same?{filename}", "/a b/{filename}", "file:///{filename}", "https://me:pw@cdn.test/{filename}"])
      expect((await rejected(w.add([pkg("aa"), pkg("bb")], { urlTemplate }))).code, urlTemplate).toBe("url-template-invalid")
    expect(treeOf(w.repoDir())).toEqual(before)
  })
})

describe("an index's date", () => {
  test("is not carried on from the future", async () => {
    const w = await publisher([pkg("aa")])
    w.now += 365 * DAY
    await w.touch()
    w.now -= 364 * DAY
    expect((await w.verify()).problems[0]).toContain("in the future")
    await w.touch()
    expect([w.warned(), Date.parse(w.read().generated_at)]).toEqual([["future-date"], w.now])
    await w.system.repos.refresh()
    await w.install("aa")
  })

  test("comes from SOURCE_DATE_EPOCH, but never falls or lies ahead", async () => {
    const w = await publisher()
    const start = w.now
    w.now += 5 * DAY
    onTestFinished(() => vi.unstubAllEnvs())
    const dated = async (time) => {
      vi.stubEnv("SOURCE_DATE_EPOCH", String(time / 1000))
      await w.touch()
      return Date.parse(w.read().generated_at)
    }
    expect([await dated(start + DAY), await dated(0), await dated(start + 99 * DAY)]).toEqual([
      start + DAY,
      start + DAY,
      w.now,
    ])
    expect((await rejected(dated(NaN))).code).toBe("setting-invalid")
  })
})

test("indexes are tied to the descriptor that they were published with", async () => {
  const w = await publisher()
  await w.system.publish.keys.add(w.repoDir(), "test:2", { key })
  expect([
    w.read("repo.json").descriptor_version,
    w.read().min_descriptor_version,
    w.read("index/archive.json").min_descriptor_version,
  ]).toEqual([2, 2, 2])
})

test("other tools' fields, bad entries and files are left as they are", async () => {
  const w = await publisher()
  const packages = (entry) => [
    { ...entry, conflicts: [{ name: "aa", root: "initramfs" }] },
    { name: "odd", version: 1 },
  ]
  forgeRepository(w.repoDir(), {
    packages,
    index: { repo: "main" },
    archive: { repo: "main" },
    version: 9,
    descriptor: w.read("repo.json"),
  })
  const page = { "index.html": "page", "catalogue/app.js": "script" }
  writeTree(w.repoDir(), page)
  const before = w.read().packages
  await w.add([pkg("zz")])
  expect([w.read().packages.slice(0, 2), treeOf(w.repoDir())]).toMatchObject([before, page])
  expect((await rejected(w.add([pkg("odd")]))).code).toBe("repository-inconsistent")
  expect((await w.verify()).problems.join("\n")).toMatch(/^odd: /)
})

test("more hash stores than consumers accept are refused before anything is written", async () => {
  const w = await publisher()
  const before = treeOf(w.repoDir())
  const hashStores = Array.from(
    { length: DEFAULT_LIMITS.hash_stores + 1 },
    (_, i) => `${w.repoDir()}/store${i}`,
  )
  expect((await rejected(w.add([pkg("aa")], { hashStores }))).code).toBe("limit-exceeded")
  expect(treeOf(w.repoDir())).toEqual(before)
})

test("published files have fixed modes under any umask", async () => {
  const earlier = process.umask(0o077)
  onTestFinished(() => process.umask(earlier))
  const w = await publisher()
  await w.add([pkg("aa")], { hashStores: [`${w.repoDir()}/chunks`] })
  for (const path of ["", ...Object.keys(treeOf(w.repoDir()))]) {
    const stat = statSync(`${w.repoDir()}/${path}`)
    expect(stat.mode & 0o777, path).toBe(stat.isDirectory() ? 0o755 : 0o644)
  }
})

test("a second publisher is refused, or waits", async () => {
  const w = await publisher()
  using other = new ServedDirectory(nativeSyscalls, w.repoDir())
  const lock = other.lock()
  expect((await rejected(w.touch())).code).toBe("repository-busy")
  expect(
    (await w.touch({ wait: 60, onProgress: () => lock[Symbol.dispose]() })).index_version,
  ).toBe(2)
  expect(readdirSync(w.repoDir())).not.toContain(".lock")
})

describe("verify", () => {
  function changeIndex(w, kind, change) {
    const [path, index] = [`${w.repoDir()}/index/${kind}.json`, w.read(`index/${kind}.json`)]
    change(index.packages)
    writeFileSync(path, JSON.stringify(index))
    writeFileSync(`${path}.sig`, envelopeBy(KEY)(JSON.stringify(index)))
  }

  test.each(["whole too", "only as chunks"])(
    "reassembles a package that is served %s",
    async (how) => {
      const w = await publisher()
      await w.add([pkg("aa")], { hashStores: [`${w.repoDir()}/chunks`], chunkSize: 200 })
      if (how === "only as chunks") rmSync(`${w.repoDir()}/p`, { recursive: true })
      expect((await w.verify()).ok).toBe(true)
      changeIndex(w, "active", ([entry]) => entry.chunks.reverse())
      expect((await w.verify()).problems).toEqual([expect.stringMatching(/^aa 1-1: its chunks/)])
    },
  )

  test("follows the active index's own URL", async () => {
    const w = await publisher([pkg("aa")])
    changeIndex(w, "active", ([entry]) => (entry.url = "/gone.peipkg"))
    expect((await w.verify()).problems).toEqual([expect.stringContaining("gone.peipkg")])
  })

  test("fails a cycle, and only notes what another repository could supply", async () => {
    const w = await publisher([needing("aa", "other")])
    expect(await w.verify()).toMatchObject({ ok: true, notes: [expect.stringContaining("other")] })
    await w.add([needing("bb", "cc"), needing("cc", "bb")])
    expect((await w.verify()).problems).toHaveLength(2)
  })
})
