import { execFileSync } from "node:child_process"
import {
  chmodSync,
  linkSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs"
import { describe, expect, test } from "vitest"
import { rejected } from "./support/errors.ts"
import { KEY, testKey } from "./support/packages.ts"
import { writeTree } from "./support/scratch.ts"
import { DAY, pkg, world } from "./support/world.ts"

const manifest = { name: "hello", version: "1.0-1", architecture: "noarch" }
const TREE = {
  "usr/bin/hello": "#!/bin/sh\n",
  "usr/share/hello/é": "é",
  "usr/bin/hi": "-> hello",
  "var/lib/hello/": "",
}

describe("pack", () => {
  test("a directory and its tarballs give one package, whatever their modes, times and order", async () => {
    const w = await world()
    const stage = writeTree(`${w.dir}/stage`, TREE)
    linkSync(`${stage}/usr/bin/hello`, `${stage}/usr/bin/hard`)
    const pack = async (source) =>
      (await w.system.pack({ source, manifest, output: `${w.dir}/out/`, key: "test:1" })).hash
    const first = await pack(stage)
    chmodSync(`${stage}/usr/bin/hello`, 0o600)
    utimesSync(`${stage}/usr/bin/hello`, 1, 1)
    execFileSync("tar", ["-cf", `${w.dir}/a.tar`, "-C", stage, "var", "usr"])
    execFileSync("tar", ["-czf", `${w.dir}/b.tgz`, "-C", stage, "."])
    const file = `${w.dir}/out/hello_1.0-1_noarch.peipkg`
    for (const source of [stage, `${w.dir}/a.tar`, `${w.dir}/b.tgz`, file])
      expect(await pack(source), source).toBe(first)
    expect(await w.system.inspect(file, { keys: ["test:1"] })).toMatchObject({
      hash: first,
      manifest: { size_installed: 22 },
      signature: { verified: true },
    })
    expect((await w.system.inspect(file)).signature.verified).toBe(false)
    expect((await rejected(w.system.inspect(file, { keys: ["test:2"] }))).code).toBe(
      "signature-unknown-key",
    )
  })

  test.each([
    ["layout", { "home/x": "" }, {}],
    ["link-target", { "etc/x": "-> /etc/passwd" }, {}],
    ["path-invalid", { "etc/e\u0301": "" }, {}],
    ["sd-override-target", TREE, { sd_overrides: [{ path: "etc/none", sddl: "D:" }] }],
    ["sd-invalid", TREE, { sd_overrides: [{ path: "usr/bin/hello", sd: "AAAA" }] }],
    ["setting-invalid", TREE, { dependancies: [] }],
    ["relation-order", TREE, { dependencies: ["aa", "aa >= 1"] }],
  ])("%s leaves an earlier output as it was", async (code, tree, fields) => {
    const w = await world()
    writeTree(w.dir, { "out/x.peipkg": "earlier" })
    const request = {
      source: writeTree(`${w.dir}/stage`, tree),
      manifest: { ...manifest, ...fields },
      output: `${w.dir}/out/x.peipkg`,
    }
    expect((await rejected(w.system.pack(request))).code).toBe(code)
    expect([readdirSync(`${w.dir}/out`), readFileSync(request.output, "utf8")]).toEqual([
      ["x.peipkg"],
      "earlier",
    ])
  })

  test("it warns that a tilde before a number sorts above the release", async () => {
    const w = await world()
    await w.system.pack({
      source: writeTree(`${w.dir}/stage`, TREE),
      manifest: { ...manifest, version: "1.0~1-1" },
      output: w.dir,
      key: "test:1",
    })
    expect(w.warned()).toEqual(["tilde-number"])
  })
})

test("a generated key is its owner's alone, and is never overwritten", async () => {
  const w = await world()
  const key = await w.system.keys.generate(`${w.dir}/k`)
  expect([statSync(`${w.dir}/k`).mode & 0o777, await w.system.keys.show(`${w.dir}/k.pub`)]).toEqual(
    [0o600, key],
  )
  expect((await rejected(w.system.keys.generate(`${w.dir}/k`))).code).toBe("key-exists")
})

describe("a repository", () => {
  const add = async (w, spec, key = "test:1") =>
    w.system.publish.add(w.repoDir(), [await w.file(spec)], { key })

  test("refuses foreign keys, changed versions, and signing over tampering", async () => {
    const w = await world()
    await w.offer([pkg("aa 2"), pkg("aa 1")])
    expect(await w.system.search("aa")).toMatchObject([{ version: "2-1" }])
    expect(await add(w, pkg("aa 1"))).toMatchObject({ added: [], index_version: 2 })
    expect((await rejected(add(w, pkg("aa 1", {})))).code).toBe("version-published")
    expect((await rejected(add(w, pkg("bb"), "test:2"))).code).toBe("key-not-active")
    const builds = ["x86_64", "aarch64"].map((architecture, i) =>
      w.file(pkg(`cc ${i}`, {}, { architecture })),
    )
    const both = w.system.publish.add(w.repoDir(), await Promise.all(builds), { key: "test:1" })
    expect((await rejected(both)).code).toBe("architecture-clash")
    expect((await rejected(add(w, { ...pkg("bb"), signer: testKey(2) }))).code).toBe(
      "signature-unknown-key",
    )
    expect(
      (await rejected(w.system.publish.init(w.repoDir(), { name: "x", key: "test:1" }))).code,
    ).toBe("repository-exists")

    writeFileSync(
      `${w.repoDir()}/p/aa/1-1/aa_1-1_noarch.peipkg`,
      readFileSync(await w.file(pkg("aa 1", {}))),
    )
    rmSync(`${w.repoDir()}/p/aa/2-1`, { recursive: true })
    expect((await w.system.publish.verify(w.repoDir())).problems).toEqual([
      expect.stringMatching(/^aa 2-1: .*no such file/),
      expect.stringMatching(/^aa 1-1: .*listed hash/),
    ])
    writeFileSync(`${w.repoDir()}/index/active.json`, " ", { flag: "a" })
    expect((await rejected(w.system.publish.touch(w.repoDir(), { key: "test:1" }))).code).toBe(
      "signature-invalid",
    )
  })
})

describe("as a consumer sees them", () => {
  const packages = [pkg("lib"), pkg("dev", undefined, { dependencies: ["lib = 1-1"] })]
  const statuses = async (w) =>
    Object.fromEntries(
      (await w.system.repos.list())[0].keys.map((key) => [key.fingerprint, key.status]),
    )

  test("a routine rotation", async () => {
    const w = await world()
    const { publish, repos } = w.system
    await w.offer(packages)
    await publish.keys.add(w.repoDir(), "test:2", { key: "test:1" })
    await publish.keys.retire(w.repoDir(), KEY.fingerprint, {
      key: "test:1",
      until: new Date(w.now + 40 * DAY),
    })
    await publish.touch(w.repoDir(), { key: "test:2" })
    // This consumer has missed every step so far.
    await repos.refresh()
    expect(await statuses(w)).toEqual({
      [KEY.fingerprint]: "transitioning",
      [testKey(2).fingerprint]: "active",
    })
    await w.install("lib")

    w.now += 20 * DAY
    await publish.touch(w.repoDir(), { key: "test:2" })
    expect(w.warned()).toEqual(["descriptor-signer-changed"])
    await repos.refresh()
    w.now += 21 * DAY
    expect((await w.refused({ install: ["dev"] })).code).toBe("signature-key-expired")
    expect((await rejected(publish.touch(w.repoDir(), { key: "test:1" }))).code).toBe(
      "key-not-active",
    )
    expect((await publish.verify(w.repoDir())).ok).toBe(false)
    await publish.resign(w.repoDir(), { key: "test:2" })
    await repos.refresh()
    await w.install("dev")
    expect([await w.installed(), (await publish.verify(w.repoDir())).ok]).toEqual([
      ["dev 1-2", "lib 1-2"],
      true,
    ])
  })

  test("an emergency revocation with the offline key", async () => {
    const w = await world()
    const { publish, repos } = w.system
    await publish.init(w.repoDir(), { name: "main", key: "test:1", otherKeys: ["test:3"] })
    await publish.add(w.repoDir(), await Promise.all(packages.map(w.file)), { key: "test:1" })
    await repos.add({ name: "main", url: w.url(), anchors: [KEY.fingerprint] })
    await w.install("lib")

    expect(
      (await rejected(publish.keys.revoke(w.repoDir(), "test:1", { key: "test:1" }))).code,
    ).toBe("key-change-refused")
    await publish.keys.revoke(w.repoDir(), "test:1", { key: "test:3" })
    await publish.keys.add(w.repoDir(), "test:2", { key: "test:3" })
    expect((await rejected(publish.keys.add(w.repoDir(), "test:1", { key: "test:3" }))).code).toBe(
      "key-change-refused",
    )
    await repos.refresh()
    expect([
      (await w.refused({ install: ["dev"] })).code,
      (await w.system.verify()).revoked,
    ]).toEqual(["signature-key-revoked", ["lib"]])

    await publish.resign(w.repoDir(), { key: "test:2" })
    await repos.refresh()
    await w.change({ upgrade: "all" })
    expect([await w.installed(), (await w.system.verify()).revoked]).toEqual([["lib 1-2"], []])
  })

  test("touch keeps a quiet repository fresh, and never dates an index backwards", async () => {
    const w = await world()
    await w.offer(packages)
    w.now += 100 * DAY
    await w.system.publish.touch(w.repoDir(), { key: "test:1" })
    w.now -= DAY / 2
    await w.system.publish.touch(w.repoDir(), { key: "test:1" })
    expect((await w.install("lib")).plan.requires).toEqual([])
  })
})

test("the publisher is told which anchor a new consumer needs, and can move it to another key", async () => {
  const w = await world()
  await w.offer([pkg("aa")])
  const add = () =>
    w.system.repos.add({ name: "new", url: w.url(), anchors: [testKey(2).fingerprint] })
  await w.system.publish.keys.add(w.repoDir(), "test:2", { key: "test:1" })
  expect((await w.system.publish.touch(w.repoDir(), { key: "test:2" })).anchor).toBe(
    testKey(1).fingerprint,
  )
  expect((await rejected(add())).hint).toContain("the key that signs repo.json")

  await w.system.publish.keys.add(w.repoDir(), "test:2", { key: "test:2" })
  expect((await w.system.publish.verify(w.repoDir())).anchor).toBe(testKey(2).fingerprint)
  expect((await add()).packages).toBe(1)
})
