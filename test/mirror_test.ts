import { randomBytes } from "node:crypto"
import { cpSync, existsSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { nativeSyscalls } from "@peipkg/linux"
import { Kernel } from "@peipkg/linux/kernel"
import * as Layer from "effect/Layer"
import { expect, test } from "vitest"
import { bentPackage } from "./support/bent_package.ts"
import { rejected } from "./support/errors.ts"
import { added, DEMO } from "./support/forged_world.ts"
import { KEY } from "./support/packages.ts"
import { filesIn } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

const BIG = pkg("big", { "opt/big": randomBytes(4000).toString("hex") })
const copyOf = (w) => `${w.dir}/copy`
const mirror = (w, options) => w.system.mirror("main", copyOf(w), options)
const contentOf = (dir) =>
  Object.fromEntries(
    Object.keys(filesIn(dir)).map((path) => [path, readFileSync(`${dir}/${path}`, "hex")]),
  )

/** A new system that has only the copy. */
async function island(w) {
  const other = await world()
  await other.system.repos.add({ name: "main", url: copyOf(w), anchors: [KEY.fingerprint] })
  return other
}

async function chunked(w) {
  await w.offer([])
  const options = { key: "test:1", hashStores: [`${w.repoDir()}/chunks`], chunkSize: 2048 }
  await w.system.publish.add(w.repoDir(), [await w.file(BIG)], options)
  rmSync(`${w.repoDir()}/p`, { recursive: true })
}

test("a copy is the repository byte for byte, and a later run fetches only what is new or damaged", async () => {
  const w = await world()
  await w.offer([pkg("aa 1"), pkg("aa 2"), pkg("fig++")])
  expect(await mirror(w, { dryRun: true })).toMatchObject({ packages: 3, fetched: 3 })
  expect(existsSync(copyOf(w))).toBe(false)
  expect(await mirror(w)).toMatchObject({ packages: 3, fetched: 3 })
  expect(await mirror(w)).toMatchObject({ fetched: 0, fetched_bytes: 0 })

  await w.system.publish.add(w.repoDir(), [await w.file(pkg("bb"))], { key: "test:1" })
  writeFileSync(`${copyOf(w)}/p/aa/1-1/aa_1-1_noarch.peipkg`, "rotten")
  expect(await mirror(w)).toMatchObject({ packages: 4, fetched: 2 })
  expect(contentOf(copyOf(w))).toEqual(contentOf(w.repoDir()))
})

test("a chunked package is copied as chunks, and whole", async () => {
  const w = await world()
  await chunked(w)
  await mirror(w)
  expect(contentOf(`${copyOf(w)}/chunks`)).toEqual(contentOf(`${w.repoDir()}/chunks`))
  expect((await mirror(w)).fetched).toBe(0)
  expect(Object.keys(filesIn(`${copyOf(w)}/p`))).toHaveLength(1)
  const other = await island(w)
  await other.install("big")
  expect(other.warned()).toEqual([])
})

test("when the repository is down, a mirror serves the chunks of a store inside it", async () => {
  const w = await world()
  await chunked(w)
  await w.system.repos.refresh()
  renameSync(w.repoDir(), copyOf(w))
  w.configure("settings.toml", `[repos.main]\nmirrors = ["file://${copyOf(w)}"]`)
  await w.install("big")
  expect(await w.installed()).toEqual(["big 1-1"])
})

test("a run that fails at any write leaves the old copy usable", async () => {
  let countdown = Infinity
  const write = (fd, bytes) => {
    if (--countdown === 0) throw Object.assign(new Error("it broke"), { code: "EIO" })
    nativeSyscalls.write(fd, bytes)
  }
  const layer = Layer.succeed(Kernel, { ...nativeSyscalls, write })
  const w = await world({ plugins: [{ name: "faults", layer }] })
  await w.offer([pkg("aa 1")])
  await mirror(w)
  const old = contentOf(copyOf(w))
  await w.offer([pkg("aa 2")])
  let failures = 0
  for (let at = 1; ; at++) {
    countdown = at
    const done = await mirror(w).catch(() => undefined)
    if (countdown > 0) break
    if (done === undefined) failures++
    if (done === undefined) expect(contentOf(copyOf(w))).toMatchObject(old)
    else
      for (const [path, hex] of Object.entries(old))
        writeFileSync(`${copyOf(w)}/${path}`, hex, "hex")
  }
  expect(failures).toBeGreaterThan(3)
  expect(contentOf(copyOf(w))).toEqual(contentOf(w.repoDir()))
})

test("a package that changed at its path replaces the old one only with the indexes", async () => {
  const w = await added()
  await mirror(w)
  const old = contentOf(copyOf(w))
  const file = bentPackage({ end: Buffer.alloc(2048) })
  w.configure("settings.toml", "parallel_downloads = 1")
  w.serve({
    version: 2,
    file,
    packages: (entry) => [entry, { ...entry, name: "lost", url: "/p/lost" }],
  })
  expect((await rejected(mirror(w))).code).toBe("url-not-found")
  expect(contentOf(copyOf(w))).toMatchObject(old)
  w.serve({ version: 3, file })
  await mirror(w)
  await (await island(w)).change(DEMO)
})

test("a package with an absolute URL is found in the copy", async () => {
  const w = await added()
  w.serve({ version: 2, entry: { url: `${w.url()}/p/demo.peipkg` } })
  await mirror(w)
  rmSync(w.repoDir(), { recursive: true })
  expect(w.warned()).toEqual(["absolute-url"])
  expect((await (await island(w)).change(DEMO)).txn_id).toBe(1)
})

test.each([
  ["package-hash-mismatch", { after: { "p/demo.peipkg": "other" } }],
  ["signature-missing", { signIndex: null }],
  ...["/../x", "/p/..%2F..%2Fx", "/repo.json", "/.lock", "/p/%00"].map((url) => [
    "mirror-impossible",
    { entry: { url } },
  ]),
])("%s for %j, and no document is written", async (code, options) => {
  const w = await added()
  w.serve({ version: 2, ...options })
  expect((await rejected(mirror(w))).code).toBe(code)
  expect([`${copyOf(w)}/repo.json`, `${w.dir}/x`].filter(existsSync)).toEqual([])
})

test("another repository's directory is refused, and so is a later copy", async () => {
  const [w, later] = [await added(), await added({ version: 2 })]
  await w.offer([], { name: "other", key: 3 })
  expect((await rejected(w.system.mirror("main", w.repoDir("other")))).code).toBe("mirror-conflict")
  await later.system.mirror("main", copyOf(w))
  expect((await rejected(mirror(w))).message).toContain("holds index version 2")
})

/** A world with a copy that is one publication and one key behind, on a kernel that `before` may fail. */
async function behind(before) {
  const calls = ["symlink", "rename", "unlink", "mkdir", "rmdir"].map((call) => [
    call,
    (...args) => (before(call, args), nativeSyscalls[call](...args)),
  ])
  const layer = Layer.succeed(Kernel, { ...nativeSyscalls, ...Object.fromEntries(calls) })
  const w = await world({ plugins: [{ name: "faults", layer }] })
  await w.offer([pkg("aa 1")])
  await mirror(w)
  await w.system.publish.keys.add(w.repoDir(), "test:2", { key: "test:1" })
  await w.offer([pkg("aa 2")])
  return w
}

test("a run that is killed at any step leaves wholly old or wholly new documents, and the next tidies up", async () => {
  let [copy, snapshots] = [undefined, []]
  const w = await behind(() => {
    if (!copy || !existsSync(`${copy}/.switch`)) return
    snapshots.push(`${w.dir}/killed-${snapshots.length}`)
    cpSync(copy, snapshots.at(-1), { recursive: true, verbatimSymlinks: true })
  })
  const paths = Object.keys(filesIn(w.repoDir())).filter((path) => /\.(json|sig)$/.test(path))
  const served = (dir) => paths.map((path) => readFileSync(`${dir}/${path}`, "hex")).join()
  const sides = [served(copyOf(w)), served(w.repoDir())]
  copy = copyOf(w)
  await mirror(w)
  copy = undefined
  expect(snapshots.map((dir) => sides.indexOf(served(dir))).join("")).toMatch(/^0+1+$/)
  for (const dir of snapshots.filter((_, i) => i % 4 === 0)) {
    await w.system.mirror("main", dir)
    expect(contentOf(dir)).toEqual(contentOf(w.repoDir()))
    expect(existsSync(`${dir}/.switch`)).toBe(false)
  }
})

test.each([
  ["links", "EPERM", (call) => call === "symlink"],
  ["exchange", "EINVAL", (call, args) => call === "rename" && args[3] === "exchange"],
])("a filesystem without %s takes a copy too", async (_, code, lacks) => {
  const w = await behind((call, args) => {
    if (lacks(call, args)) throw Object.assign(new Error("unsupported"), { code })
  })
  await mirror(w)
  expect(contentOf(copyOf(w))).toEqual(contentOf(w.repoDir()))
})
