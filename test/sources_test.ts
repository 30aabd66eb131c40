import { rmSync } from "node:fs"
import { expect, test } from "vitest"
import { testKey } from "./support/packages.ts"
import { pkg, world } from "./support/world.ts"

const needs = (label, ...dependencies) => pkg(label, undefined, { dependencies })
const LOW = { name: "low", key: 2, priority: 90 }

test("a trusted repository's archived version beats a less trusted one's current version", async () => {
  const w = await world()
  await w.offer([needs("app", "lib < 2"), pkg("lib 1"), pkg("lib 2")])
  await w.offer([pkg("lib 1.5")], LOW)
  const { operations } = await w.system.plan({ install: ["app"] })
  expect(operations[0]).toMatchObject({ name: "lib", version: "1-1", repo: "main" })

  await w.offer([])
  await w.offer([pkg("other")])
  rmSync(`${w.repoDir()}/index/archive.json`)
  expect((await w.refused({ install: ["app"] })).code).toBe("url-not-found")
})

test("an upgrade takes a dependency from the archive, and is kept back if that is unreachable", async () => {
  const w = await world()
  await w.offer([pkg("app"), pkg("lib 1"), pkg("lib 2")])
  await w.install("app")
  await w.offer([needs("app 2", "lib < 2")])
  await w.change({ upgrade: "all" })
  expect(await w.installed()).toEqual(["app 2-1", "lib 1-1"])

  await w.offer([pkg("other")])
  rmSync(`${w.repoDir()}/index/archive.json`)
  expect((await w.change({ upgrade: "all" })).txn_id).toBe(null)
  expect(w.warned().slice(-2)).toEqual(["archive-unusable", "kept-back"])
})

test("disabling a repository does not hand its packages to a less trusted one", async () => {
  const w = await world()
  await w.offer([pkg("lib")])
  await w.offer([pkg("lib 9")], LOW)
  await w.install("lib")
  w.configure("settings.toml", "[repos.main]\nenabled = false")
  await w.change({ upgrade: "all" })
  expect(await w.installed()).toEqual(["lib 1-1"])

  w.configure("settings.toml", "[repos.main]\nenabled = false\n[repos.low]\nenabled = false")
  expect((await w.refused({ install: ["other"] })).message).toContain("no repository is enabled")
})

test("a name that is added again with unrelated keys adopts no packages", async () => {
  const [w, other] = [await world(), await world()]
  await w.offer([pkg("aa")], { priority: 5 })
  await w.install("aa")
  await other.offer([pkg("bb")], { key: 2 })
  await other.offer([pkg("fork", undefined, { replaces: ["aa"] })])
  await w.system.repos.add({ name: "main", url: other.url(), anchors: [testKey(2).fingerprint] })
  expect(w.warned()).toEqual(["priority-reset"])
  expect(await w.system.list()).toMatchObject([{ orphaned: true }])
  expect((await w.refused({ upgrade: "all" })).details.kind).toBe("foreign-replaces")
})

test("settings for a repository that does not exist are pointed out", async () => {
  const w = await world()
  await w.offer([pkg("aa")])
  w.configure("settings.toml", '[repos.mian]\nfarm_ids = ["only"]')
  await w.system.plan({ install: ["aa"] })
  expect(w.warnings).toMatchObject([
    { code: "settings-unused", message: expect.stringContaining('did you mean "main"') },
  ])
})

test("another build of the installed version is refused, and the same one changes nothing", async () => {
  const w = await world()
  const [first, second] = [await w.file(pkg("aa")), await w.file(pkg("aa", { "opt/a": "other" }))]
  await w.change({ install: [first] }, "unindexed")
  expect((await w.change({ install: [first] })).txn_id).toBe(null)
  expect((await w.refused({ install: [second] }, "unindexed")).code).toBe("build-differs")
})

test("no change needs the archive of a less trusted repository", async () => {
  const w = await world()
  await w.offer([needs("app", "lib < 2"), pkg("lib 1"), pkg("lib 2")])
  await w.offer([pkg("lib 1.5")], LOW)
  rmSync(`${w.repoDir("low")}/index/archive.json`)
  await w.install("lib")
  await w.change({ downgrade: { name: "lib", version: "1" } }, "downgrade")
  await w.change({ uninstall: ["lib"] })
  await w.install("app")
  expect([await w.installed(), w.warned()]).toEqual([["app 1-1", "lib 1-1"], []])
})

test("undo takes nothing from a disabled repository, and a gone one's build is only a file", async () => {
  const w = await world()
  await w.offer([pkg("aa")])
  await w.install("aa")
  await w.change({ uninstall: ["aa"] })
  w.configure("settings.toml", "[repos.main]\nenabled = false")
  expect((await w.refused({ undo: "last" }, "unindexed")).code).toBe("repository-disabled")
  w.configure("settings.toml", "")
  await w.system.repos.remove("main")
  expect((await w.refused({ undo: "last" })).details.kind).toBe("unindexed")

  // The same bytes, listed by a stranger, would make the package the stranger's.
  await w.system.clean()
  await w.offer([], LOW)
  await w.system.publish.keys.add(w.repoDir("low"), "test:1", { key: "test:2" })
  await w.offer([{ ...pkg("aa"), signer: testKey(1) }], LOW)
  expect((await w.refused({ undo: "last" })).details.kind).toBe("foreign-replaces")
})

test("a file that an anchor signed follows that anchor's repository unasked", async () => {
  const w = await world()
  await w.offer([pkg("aa 2")])
  await w.change({ install: [await w.file(pkg("aa 1"))] }, "unindexed")
  await w.change({ upgrade: "all" })
  expect(await w.system.list()).toMatchObject([{ version: "2-1", repo: "main" }])
})

test.each([true, false])(
  "verify names a file's revoked signer (known at the time: %s)",
  async (known) => {
    const w = await world()
    const [signer, by] = [testKey(3), { key: "test:1" }]
    await w.offer([])
    await w.system.publish.keys.add(w.repoDir(), "test:3", by)
    if (known) await w.system.repos.refresh()
    const file = await w.file({ ...pkg("aa"), signer })
    await w.change({ install: [file] }, "unindexed")
    await w.system.publish.keys.revoke(w.repoDir(), signer.fingerprint, by)
    await w.system.repos.refresh()
    expect((await w.system.verify()).revoked).toEqual(["aa"])
    expect((await w.refused({ reinstall: [file] }, "unindexed")).code).toBe("signature-key-revoked")
  },
)

test("a less trusted repository cannot revoke a more trusted one's key for files", async () => {
  const w = await world()
  await w.offer([])
  await w.offer([], LOW)
  await w.system.publish.keys.add(w.repoDir("low"), "test:1", { key: "test:2" })
  await w.system.publish.keys.revoke(w.repoDir("low"), testKey(1).fingerprint, { key: "test:2" })
  await w.system.repos.refresh()
  await w.change({ install: [await w.file(pkg("aa"))] }, "unindexed")
  expect(await w.system.list()).toMatchObject([{ name: "aa", orphaned: false }])
  expect((await w.system.verify()).revoked).toEqual([])
  await w.system.repos.remove("main")
  expect((await w.system.verify()).revoked).toEqual(["aa"])
})

test("a less trusted provider makes the real package unneeded only with consent", async () => {
  const w = await world()
  await w.offer([pkg("app", undefined, { dependencies: ["tls"] }), pkg("tls")])
  await w.offer([pkg("theme")], LOW)
  const list = { exactly: ["app", "theme"] }
  await w.change(list)
  await w.offer([pkg("theme 2", undefined, { provides: ["tls"] })], LOW)
  await w.change({ upgrade: "all" })
  expect((await w.refused(list)).details.kind).toBe("low-trust-provides")
  await w.change(list, "low-trust-provides")
  expect(await w.installed()).toEqual(["app 1-1", "theme 2-1"])
})
