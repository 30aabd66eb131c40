import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { rejected } from "@peipkg/test/errors"
import { envelopeBy, forgeRepository } from "@peipkg/test/forged_repository"
import { KEY, testKey } from "@peipkg/test/packages"
import { memoryScratch } from "@peipkg/test/scratch"
import { treeOf } from "@peipkg/test/tree"
import { DAY, pkg, world } from "@peipkg/test/world"
import { beforeEach, describe, expect, onTestFinished, test, vi } from "vitest"

const [COLLEAGUE, STRANGER] = [testKey(2), testKey(9)]
const key = "test:1"
const forget = () => void vi.stubEnv("XDG_STATE_HOME", memoryScratch())
beforeEach(forget)

/** Every verb that signs in an existing repository. */
const ROUTES = {
  add: async (w, by) => w.system.publish.add(w.repoDir(), [await w.file(pkg("zz"))], by),
  touch: (w, by) => w.system.publish.touch(w.repoDir(), by),
  resign: (w, by) => w.system.publish.resign(w.repoDir(), by),
  "key add": (w, by) => w.system.publish.keys.add(w.repoDir(), "test:5", by),
  "key retire": (w, by) => w.system.publish.keys.retire(w.repoDir(), "test:2", by),
  "key revoke": (w, by) => w.system.publish.keys.revoke(w.repoDir(), "test:2", by),
}

async function published() {
  const w = await world()
  await w.system.publish.init(w.repoDir(), { name: "forge", key, otherKeys: ["test:2"] })
  await w.system.publish.add(w.repoDir(), [await w.file(pkg("aa"))], { key })
  return w
}

/** The served directory, rewritten and signed by `signer`, and still listing our keys. */
function rewrite(w, signer) {
  const keys = [...new Set([KEY, COLLEAGUE, signer])].map((each) => [each, "active"])
  forgeRepository(w.repoDir(), { keys, sign: envelopeBy(signer), version: 50 })
}

/** Gives the function that puts `paths` back as they are now. */
function snapshot(w, ...paths) {
  const copy = memoryScratch()
  cpSync(w.repoDir(), copy, { recursive: true })
  return () =>
    paths.forEach((path) =>
      cpSync(`${copy}/${path}`, `${w.repoDir()}/${path}`, { recursive: true }),
    )
}

const DESCRIPTOR = ["repo.json", "repo.json.sig"]

// prettier-ignore
const TAMPERING = {
  "a stranger's repository": ["repository-untraced", (w) => rewrite(w, STRANGER)],
  "a stranger's, where only an anchor is known": ["repository-untraced", (w) => {
    rewrite(w, STRANGER)
    forget()
    return { anchors: [COLLEAGUE.fingerprint] }
  }],
  "a revoked key's, even as an anchor": ["repository-untraced", async (w) => {
    await w.system.publish.keys.revoke(w.repoDir(), "test:2", { key })
    rewrite(w, COLLEAGUE)
    return { anchors: [COLLEAGUE.fingerprint] }
  }],
  "older indexes": ["repository-rolled-back", async (w) => {
    const restore = snapshot(w, "index")
    await w.system.publish.add(w.repoDir(), [await w.file(pkg("aa 2"))], { key })
    restore()
  }],
  "the descriptor from before a revocation, with no memory": ["repository-rolled-back", async (w) => {
    const restore = snapshot(w, ...DESCRIPTOR)
    await w.system.publish.keys.revoke(w.repoDir(), "test:2", { key })
    restore()
    forget()
  }],
}

describe.each(Object.keys(TAMPERING))("%s", (kind) => {
  test("is endorsed on no route, and fails verification", async () => {
    const [w, [code, tamper]] = [await published(), TAMPERING[kind]]
    const options = (await tamper(w)) ?? {}
    const before = treeOf(w.repoDir())
    for (const [name, route] of Object.entries(ROUTES))
      expect((await rejected(route(w, { key, ...options }))).code, name).toBe(code)
    expect((await w.system.publish.verify(w.repoDir(), options)).ok).toBe(false)
    expect(treeOf(w.repoDir())).toEqual(before)
  })
})

test("an expired key counts only for what is remembered", async () => {
  const w = await published()
  await w.system.publish.touch(w.repoDir(), { key: "test:2" })
  await w.system.publish.keys.retire(w.repoDir(), "test:2", { key: "test:2" })
  w.now += 100 * DAY
  await ROUTES.touch(w, { key })
  const path = `${w.repoDir()}/index/active.json`
  const forged = readFileSync(path, "utf8").replace("/p/aa/", "/evil/")
  writeFileSync(path, forged)
  writeFileSync(`${path}.sig`, envelopeBy(COLLEAGUE)(forged))
  for (const route of [
    ...Object.values(ROUTES),
    (w, by) => w.system.publish.recover(w.repoDir(), by),
  ])
    expect((await rejected(route(w, { key }))).code).toBe("repository-untraced")
})

test("revoking a key does not endorse what it has signed meanwhile, unless told to", async () => {
  const w = await published()
  rewrite(w, COLLEAGUE)
  expect((await rejected(ROUTES["key revoke"](w, { key }))).message).toContain("is to be revoked")
  const { keys } = await ROUTES["key revoke"](w, { key, anchors: [COLLEAGUE.fingerprint] })
  expect(keys.map(({ status }) => status)).toContain("revoked")
})

test("a remembered key and an anchor are traced", async () => {
  const w = await published()
  await w.system.publish.touch(w.repoDir(), { key: "test:2" })
  rewrite(w, STRANGER)
  const anchors = [STRANGER.fingerprint.toUpperCase()]
  expect((await w.system.publish.touch(w.repoDir(), { key, anchors })).index_version).toBe(51)
  expect(w.warned()).toEqual([])
})

test("with nothing to go by, the signers are named once, and remembered", async () => {
  const w = await published()
  forget()
  for (const _ of [1, 2]) await w.system.publish.touch(w.repoDir(), { key: "test:2" })
  expect(w.warned()).toEqual(["endorsing"])
  expect(w.warnings[0].message.replaceAll(" ", "")).toContain(KEY.fingerprint)
  rewrite(w, STRANGER)
  expect((await rejected(ROUTES.touch(w, { key }))).code).toBe("repository-untraced")
})

test("a memory that cannot be kept warns, and one that is damaged is named", async () => {
  const w = await published()
  const folder = `${process.env.XDG_STATE_HOME}/peipkg/published`
  for (const name of readdirSync(folder)) writeFileSync(`${folder}/${name}`, "{")
  expect(await rejected(ROUTES.touch(w, { key }))).toMatchObject({
    code: "publisher-memory-damaged",
    message: expect.stringContaining(folder),
  })
  vi.stubEnv("XDG_STATE_HOME", `${w.repoDir()}/state`)
  await ROUTES.touch(w, { key })
  expect(w.warned()).toEqual(["not-remembered"])
})

test("repositories that take turns at one path each keep their own history", async () => {
  const w = await published()
  const restoreOld = snapshot(w, ".")
  await ROUTES.touch(w, { key })
  const restore = snapshot(w, ".")
  const other = `${w.dir}/other`
  await w.system.publish.init(other, { name: "testing", key })
  cpSync(other, w.repoDir(), { recursive: true })
  expect((await ROUTES.touch(w, { key })).name).toBe("testing")
  expect(w.warned()).toEqual(["endorsing"])
  restoreOld()
  expect((await rejected(ROUTES.touch(w, { key }))).code).toBe("repository-rolled-back")
  restore()
  expect((await ROUTES.touch(w, { key })).name).toBe("forge")
  expect(w.warned()).toEqual(["endorsing"])
})

test("another repository at the path brings no revoked key back", async () => {
  const w = await published()
  const other = `${w.dir}/other`
  await w.system.publish.init(other, { name: "testing", key, otherKeys: ["test:2"] })
  await w.system.publish.touch(other, { key: "test:2" })
  await ROUTES["key revoke"](w, { key })
  cpSync(other, w.repoDir(), { recursive: true })
  for (const route of [ROUTES.touch, (_, by) => w.system.publish.recover(w.repoDir(), by)])
    expect((await rejected(route(w, { key }))).message).toContain("was revoked")
})

test("an empty HOME is not taken for the working directory", async () => {
  const w = await published()
  const home = process.env.HOME
  onTestFinished(() => void vi.stubEnv("HOME", home))
  vi.stubEnv("XDG_STATE_HOME", "").stubEnv("HOME", "")
  await ROUTES.touch(w, { key })
  expect(w.warned()).toEqual(["not-remembered"])
})

test("hints speak to the publisher", async () => {
  const w = await published()
  const foreign = await w.file({ ...pkg("zz"), signer: STRANGER })
  expect((await rejected(w.system.publish.add(w.repoDir(), [foreign], { key }))).hint).toContain(
    "publish key add",
  )
  for (const path of ["index/active.json", "repo.json"]) {
    appendFileSync(`${w.repoDir()}/${path}`, " ")
    expect(await rejected(ROUTES.touch(w, { key }))).toMatchObject({
      code: "signature-invalid",
      hint: expect.stringContaining("publish recover"),
    })
  }
})

describe("recover", () => {
  const recover = (w, options) => w.system.publish.recover(w.repoDir(), { key, ...options })

  test.each(["remembered", "forgotten"])(
    "writes a lost descriptor that is %s, and init does not",
    async (state) => {
      const w = await published()
      await w.system.repos.add({ name: "main", url: w.url(), anchors: [KEY.fingerprint] })
      rmSync(`${w.repoDir()}/repo.json`)
      if (state === "forgotten") forget()
      const before = treeOf(w.repoDir())
      const refusals = [
        await rejected(ROUTES.touch(w, { key })),
        await rejected(w.system.publish.init(w.repoDir(), { name: "forge", key })),
      ]
      expect(refusals.map(({ code, hint }) => [code, hint.includes("publish recover")])).toEqual([
        ["not-a-repository", true],
        ["repository-exists", true],
      ])
      expect(treeOf(w.repoDir())).toEqual(before)
      const { keys, packages, index_version } = await recover(w)
      expect([keys.length, packages, index_version]).toEqual([state === "forgotten" ? 1 : 2, 1, 3])
      await w.system.repos.refresh()
      await w.install("aa")
    },
  )

  test("carries on from a backup, above consumers' floors and with revocations kept", async () => {
    const w = await published()
    const restore = snapshot(w, "index", ...DESCRIPTOR)
    await w.system.publish.keys.revoke(w.repoDir(), "test:2", { key })
    restore()
    const { keys, index_version } = await recover(w)
    expect([keys.map(({ status }) => status).sort(), index_version]).toEqual([
      ["active", "revoked"],
      4,
    ])
  })

  test.each(["remembered", "forgotten"])("signs no stranger's index (%s)", async (state) => {
    const w = await published()
    rewrite(w, STRANGER)
    rmSync(`${w.repoDir()}/repo.json`)
    if (state === "forgotten") forget()
    const before = readFileSync(`${w.repoDir()}/index/active.json.sig`)
    expect((await rejected(recover(w))).code).toBe("signature-unknown-key")
    expect(readFileSync(`${w.repoDir()}/index/active.json.sig`)).toEqual(before)
  })
})
