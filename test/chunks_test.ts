import { randomBytes } from "node:crypto"
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { encodeJson } from "@peipkg/format"
import { describe, expect, test } from "vitest"
import { commandOn } from "./support/command.ts"
import { rejected } from "./support/errors.ts"
import { envelopeBy } from "./support/forged_repository.ts"
import { tool } from "./support/needs.ts"
import { KEY } from "./support/packages.ts"
import { startRegistry } from "./support/registry.ts"
import { filesIn } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

const SPEC = pkg("big 2", { "opt/big": randomBytes(8000).toString("hex") })

/** `big 1` is published whole; `publish` must publish `big 2` as chunks. Its whole file is then removed. */
async function chunked(publish) {
  const w = await world()
  await w.offer([pkg("big 1")])
  const store = `${w.repoDir()}/chunks`
  await publish(w, await w.file(SPEC), store)
  const index = JSON.parse(readFileSync(`${w.repoDir()}/index/active.json`, "utf8"))
  await w.system.repos.refresh()
  const dropWhole = () => rmSync(`${w.repoDir()}/p/big/2-1`, { recursive: true })
  return Object.assign(w, {
    store,
    index,
    dropWhole,
    hashes: index.packages[0].chunks.map(({ hash }) => hash),
  })
}

const toDirectory = (w, file, store) =>
  w.system.publish.add(w.repoDir(), [file], { key: "test:1", hashStores: [store], chunkSize: 2048 })

describe.skipIf(!tool("docker-registry") || !tool("openssl"))("a registry and a directory", () => {
  test("a package installs from chunks spread over both, past a corrupt copy", async () => {
    const registry = await startRegistry({ auth: "token" })
    const w = await chunked(async (w, file, store) => {
      writeFileSync(`${w.dir}/key`, KEY.seed)
      const args = [
        "publish",
        "add",
        w.repoDir(),
        file,
        "--key",
        `${w.dir}/key`,
        "--hash-store",
        store,
        "--hash-store",
        registry.store,
        "--chunk-size",
        "2K",
      ]
      expect(
        (await commandOn(w)(args, { env: { ...process.env, ...registry.loginEnv } })).stderr,
      ).toBe("")
    })
    expect(JSON.parse(readFileSync(`${w.repoDir()}/repo.json`, "utf8")).hash_stores).toEqual([
      "/chunks",
      registry.store,
    ])
    w.dropWhole()
    writeFileSync(`${w.store}/${w.hashes[0]}`, "corrupt")
    rmSync(`${w.store}/${w.hashes[1]}`)
    rmSync(registry.blobPath(w.hashes[2]))
    const env = { ...process.env, ...registry.env }
    expect((await commandOn(w)(["publish", "verify", w.repoDir()], { env })).code).toBe(0)
    expect(await commandOn(w)(["install", "-y", "big"], { env })).toMatchObject({
      code: 0,
      stderr: expect.stringContaining(w.hashes[0]),
    })
    expect(filesIn(w.root)).toEqual(SPEC.files)
  })
})

test("a chunk that no store has is named, and the next try resumes from the cache", async () => {
  const w = await chunked(toDirectory)
  w.dropWhole()
  const last = `${w.store}/${w.hashes.at(-1)}`
  const bytes = readFileSync(last)
  rmSync(last)
  expect(await w.refused({ install: ["big"] })).toMatchObject({
    code: "chunk-missing",
    message: expect.stringContaining(w.hashes.at(-1)),
  })
  expect((await w.system.publish.verify(w.repoDir())).problems).toEqual([
    `big 2-1: no store has the chunk ${w.hashes.at(-1)}`,
  ])

  rmSync(`${w.store}/${w.hashes[0]}`)
  writeFileSync(last, bytes)
  await w.install("big")
  expect([filesIn(w.root), readdirSync(`${w.root}/var/lib/peipkg/cache/chunks`)]).toEqual([
    SPEC.files,
    [],
  ])
})

test("the whole file is the fallback", async () => {
  const w = await chunked(toDirectory)
  rmSync(w.store, { recursive: true })
  await w.install("big")
  expect([filesIn(w.root), w.warned()]).toEqual([
    SPEC.files,
    expect.arrayContaining(["hash-store"]),
  ])
})

test("chunks listed in the wrong order blame the metadata, and another build is suggested", async () => {
  const w = await chunked(toDirectory)
  w.index.index_version++
  w.index.packages[0].chunks.reverse()
  const text = encodeJson(w.index)
  writeFileSync(`${w.repoDir()}/index/active.json`, text)
  writeFileSync(`${w.repoDir()}/index/active.json.sig`, envelopeBy(KEY)(text))
  await w.system.repos.refresh()
  const { code, hint } = await w.refused({ install: ["big"] })
  expect([code, hint]).toEqual([
    "chunk-archive-mismatch",
    expect.stringMatching(/metadata is wrong.*install big=1-1/),
  ])
  expect(await w.installed()).toEqual([])
})

test("a published file is chunked when it is added again, but only if a store lacks it", async () => {
  const w = await world()
  await w.offer([SPEC])
  const [file, store] = [await w.file({ signer: KEY, ...SPEC }), `${w.repoDir()}/chunks`]
  const added = async () => (await toDirectory(w, file, store)).added.length
  expect([await added(), await added()]).toEqual([1, 0])
  rmSync(`${store}/${readdirSync(store)[0]}`)
  expect(await added()).toBe(1)

  rmSync(`${w.repoDir()}/p`, { recursive: true })
  await w.system.repos.refresh()
  await w.install("big")
  expect(await w.installed()).toEqual(["big 2-1"])
})

test("resign keeps a package in its stores, and says so if it lacks the whole file", async () => {
  const w = await chunked(toDirectory)
  for (const key of ["test:2", "test:3"])
    await w.system.publish.keys.add(w.repoDir(), key, { key: "test:1" })
  await w.system.publish.resign(w.repoDir(), { key: "test:2" })
  rmSync(`${w.repoDir()}/p`, { recursive: true })
  await w.system.repos.refresh()
  await w.install("big")
  expect(await w.installed()).toEqual(["big 2-2"])
  expect((await rejected(w.system.publish.resign(w.repoDir(), { key: "test:3" }))).code).toBe(
    "resign-refused",
  )
})

test("a chunk's hash is read in either case", async () => {
  const w = await chunked(toDirectory)
  w.dropWhole()
  w.index.index_version++
  for (const chunk of w.index.packages[0].chunks) chunk.hash = chunk.hash.toUpperCase()
  const bytes = encodeJson(w.index)
  writeFileSync(`${w.repoDir()}/index/active.json`, bytes)
  writeFileSync(`${w.repoDir()}/index/active.json.sig`, envelopeBy(KEY)(bytes))
  await w.system.repos.refresh()
  await w.install("big")
  expect(await w.installed()).toEqual(["big 2-1"])
})
