/** Everyday mistakes, each with the stable code that a script would match on. */
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { Store } from "@peipkg/store"
import { describe, expect, test } from "vitest"
import { rejected } from "./support/errors.ts"
import { KEY } from "./support/packages.ts"
import { APP, rescue } from "./support/rescue.ts"
import { writeTree } from "./support/scratch.ts"
import { pkg, world } from "./support/world.ts"

const key = "test:1"
const codeOf = async (promise) => (await rejected(promise)).code

describe("an operator", () => {
  test("mistypes a repository's name", async () => {
    const w = await world()
    await w.offer([])
    const { repos } = w.system
    for (const act of [repos.remove, repos.refresh, (name) => repos.set(name, "priority", 1)]) {
      expect(await rejected(act("mian"))).toMatchObject({
        code: "repository-not-found",
        message: expect.stringContaining('did you mean "main"'),
      })
    }
  })

  test.each(["../up", "a b", ".hidden", "x".repeat(65)])("names a repository %j", async (name) => {
    const w = await world()
    await w.offer([])
    const adding = w.system.repos.add({ name, url: w.url(), anchors: [KEY.fingerprint] })
    expect(await codeOf(adding)).toBe("repository-name-invalid")
    expect(readdirSync(`${w.root}/conf/peipkg`)).toEqual(["main.repo"])
  })

  test("declines a repository's key", async () => {
    const w = await world()
    await w.system.publish.init(w.repoDir(), { name: "main", key })
    const repository = { name: "main", url: w.url(), anchors: [KEY.fingerprint] }
    expect(await codeOf(w.system.repos.add(repository, { confirm: () => false }))).toBe(
      "trust-declined",
    )
    expect(await w.system.repos.list()).toEqual([])
  })

  test("asks for a version that is not there, or downgrades upwards", async () => {
    const w = await world()
    await w.offer([pkg("aa 1"), pkg("aa 2")])
    await w.change({ install: ["aa=1-1"] })
    expect(
      await w.refused({ downgrade: { name: "aa", version: "0.5-1" } }, "downgrade"),
    ).toMatchObject({
      code: "version-not-found",
      message: expect.stringMatching(/2-1.*1-1|1-1.*2-1/),
    })
    expect(
      await w.refused({ downgrade: { name: "aa", version: "2-1" } }, "downgrade"),
    ).toMatchObject({
      code: "version-not-found",
      hint: "Use `peipkg install aa=2-1`.",
    })
  })

  test("repairs from a repository that now serves other files at that version", async () => {
    const w = await world()
    await w.offer([pkg("aa", { "opt/a": "first" })])
    await w.install("aa")
    // The Go tool records no package hash, so only the files can tell two builds apart.
    const store = new Store(w.root)
    {
      using _lock = store.lock()
      store.write((db) => db.run("DELETE FROM ext_source"))
    }
    await w.system.repos.remove("main")
    rmSync(w.repoDir(), { recursive: true })
    const other = await world()
    await other.offer([pkg("aa", { "opt/a": "second" })])
    await w.system.repos.add({ name: "main", url: other.url(), anchors: [KEY.fingerprint] })
    rmSync(`${w.root}/opt/a`)
    expect((await w.refused({ repair: "all" })).code).toBe("repair-source-differs")
    expect(readdirSync(`${w.root}/opt`)).toEqual([])
  })
})

describe("a publisher", () => {
  test("packs a file that is no tarball", async () => {
    const w = await world()
    const source = `${writeTree(w.dir, { notes: "not a tarball\n".repeat(99) })}/notes`
    const manifest = { name: "aa", version: "1-1", architecture: "noarch" }
    expect(await codeOf(w.system.pack({ source, manifest, key, output: w.dir }))).toBe(
      "source-unreadable",
    )
    expect(readdirSync(w.dir)).toEqual(["notes"])
  })

  test("names a directory that is no repository, or one that has lost its index", async () => {
    const w = await world()
    const touch = (path) => codeOf(w.system.publish.touch(path, { key }))
    expect([await touch(w.dir), await touch(`${w.dir}/none`)]).toEqual([
      "not-a-repository",
      "not-a-repository",
    ])
    await w.offer([pkg("aa")])
    rmSync(`${w.repoDir()}/index/archive.json`)
    expect(await touch(w.repoDir())).toBe("repository-inconsistent")
  })

  test("gives only a hash store that cannot be written", async () => {
    const w = await world()
    await w.offer([])
    const options = { key, hashStores: ["https://127.0.0.1:1/chunks"] }
    expect(
      await codeOf(w.system.publish.add(w.repoDir(), [await w.file(pkg("aa"))], options)),
    ).toBe("no-writable-store")
    expect((await w.system.publish.verify(w.repoDir())).packages).toBe(0)
  })
})

describe("a medium", () => {
  test("is missing, or from a later peipkg", async () => {
    const { medium, change } = await rescue()
    const path = `${medium}/medium.json`
    const later = { ...JSON.parse(readFileSync(path, "utf8")), schema_version: 2 }
    writeFileSync(path, JSON.stringify(later))
    expect(await codeOf(change(APP))).toBe("medium-version")
    rmSync(path)
    expect(await codeOf(change(APP))).toBe("not-a-medium")
  })

  test.each([
    ["medium-unsigned", async ({ builder }) => [[await builder.file(pkg("loose"))]]],
    [
      "script-not-bundled",
      ({ builder }) => [
        ["app"],
        { script: `${writeTree(builder.dir, { "flow.ts": 'import "./gone.ts"' })}/flow.ts` },
      ],
    ],
  ])("stays usable after an update that fails with %s", async (code, arrange) => {
    const setting = await rescue()
    const { builder, medium, change } = setting
    const [names, options] = await arrange(setting)
    expect(await codeOf(builder.system.media.create(medium, names, options))).toBe(code)
    expect((await change(APP)).txn_id).toBe(1)
  })
})
