import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, test } from "vitest"
import { declared, fingerprintOf, guarded, OFFERS, SOURCE_DATE } from "./support/declared.ts"
import { rejected } from "./support/errors.ts"
import { hasVectors, vector } from "./support/needs.ts"
import { buildPackage, KEY, testKey } from "./support/packages.ts"
import { writeTree } from "./support/scratch.ts"
import { serve } from "./support/servers.ts"
import { filesIn } from "./support/tree.ts"
import { DAY, pkg, world } from "./support/world.ts"

const read = (path) => readFileSync(path, "utf8")
const labels = ({ packages }) =>
  packages.map((each) => `${each.name} ${each.version} ${each.source}`)

/** The error of a build that must leave its directory as it was. */
async function failure({ w, build }, options) {
  const before = readdirSync(w.dir)
  const error = await rejected(build(options))
  expect(readdirSync(w.dir)).toEqual(before)
  return error
}

test("an image is a working root, which knows its keys and what was asked for", async () => {
  const { origin, w, build, declare } = await declared()
  declare(["app"], { file: [{ path: "init", text: "#!/bin/sh\n" }] })
  const built = await build()
  expect([labels(built), built.lock_written, existsSync(w.root)]).toEqual([
    ["app 1-1 main", "lib 2-1 main"],
    true,
    false,
  ])
  expect(filesIn(built.out)).toMatchObject({ init: "#!/bin/sh\n", "usr/bin/run": "-> app" })
  expect(fingerprintOf(built.out).filter((line) => !line.includes("2026-12-01T00:00:00"))).toEqual(
    [],
  )

  const image = await world({ root: built.out })
  expect(await image.system.list()).toMatchObject([
    { name: "app", explicit: true, orphaned: false, installed_at: SOURCE_DATE },
    { name: "lib", explicit: false, signer: KEY.fingerprint },
  ])
  expect(await image.system.repos.list()).toMatchObject([{ name: "main", trusted: true }])
  expect((await image.system.verify()).problems).toEqual([])
  await origin.offer([pkg("lib 3")])
  await image.change({ upgrade: "all" })
  expect(await image.installed()).toEqual(["app 1-1", "lib 3-1"])
})

test.each(["dir", "oci"])(
  "%s: one lock gives the same bytes later, after the repository moved",
  async (format) => {
    const { origin, w, build } = await declared()
    const first = await build({ format })
    origin.now = w.now += 3 * DAY
    await origin.offer([pkg("lib 3"), pkg("app 2")])
    const second = await build({ format, locked: true, out: `${w.dir}/elsewhere/image` })
    expect([fingerprintOf(second.out), second.digest]).toEqual([
      fingerprintOf(first.out),
      first.digest,
    ])
    expect(labels(await build({ format, update: true }))).toEqual(["app 2-1 main"])
  },
)

test("a lock that is not exactly what the file needs is refused, with what differs", async () => {
  const d = await declared()
  const { w, declare, main } = d
  expect((await failure(d, { locked: true })).code).toBe("lock-missing")
  await w.system.compose.lock(d.file)
  const local = await w.file(pkg("lib 0.1"))
  for (const [packages, more, said] of [
    [["app", "other"], {}, /other/],
    [["lib"], {}, /\bapp\b/],
    [["app", "lib < 2"], {}, /wants lib < 2, and the lock has lib 2-1/],
    [["app"], { arch: "aarch64" }, /arch is aarch64, and x86_64 in the lock/],
    [["app"], { source_date: "2026-12-02T00:00:00Z" }, /source_date is 2026-12-02/],
    [["app"], { repository: [{ ...main, name: "renamed" }] }, /locked to main/],
    [["app"], { local_packages: [local] }, /\blib\b/],
  ]) {
    declare(packages, more)
    expect(await failure(d), `${said}`).toMatchObject({
      code: "lock-stale",
      message: expect.stringMatching(said),
    })
  }
  declare(["app"])
  const good = read(d.lock)
  for (const [text, code] of [
    [good.replace(/(hash = ")......../, "$100000000"), "lock-stale"],
    [good.replace('version = "2-1"', 'version = "1-1"'), "lock-stale"],
    [good.replace("schema = 1", "schema = 4\nroots = []"), "lock-unsupported"],
    [good.replace('name = "lib"', 'name = "app"'), "setting-invalid"],
  ]) {
    writeFileSync(d.lock, text)
    expect((await failure(d)).code, text).toBe(code)
  }
})

test("local packages are candidates only, outrank repositories, and need no consent", async () => {
  const d = await declared()
  const unsigned = (label) => buildPackage({ ...pkg(label), signer: null })
  writeTree(d.w.dir, {
    "local/lib.peipkg": await unsigned("lib 0.1"),
    "local/unwanted.peipkg": await unsigned("unwanted"),
  })
  d.declare(["app"], { local_packages: ["local/*.peipkg", "none/*"] })
  const built = await d.build()
  expect(labels(built)).toEqual(["app 1-1 main", "lib 0.1-1 local"])
  expect(built.packages[1].url).toBe(`${d.w.dir}/local/lib.peipkg`)
  expect(d.w.warned().filter((code) => code === "no-local-package")).toHaveLength(1)

  const rebuilt = await buildPackage({ ...pkg("lib 0.1", { "etc/changed": "" }), signer: null })
  writeFileSync(built.packages[1].url, rebuilt)
  expect((await failure(d)).code).toBe("lock-stale")
})

test("a revocation stops a locked build", async () => {
  const d = await declared()
  const { origin, main } = d
  await d.build()
  await origin.system.publish.keys.add(origin.repoDir(), "test:2", { key: "test:1" })
  await origin.system.publish.keys.revoke(origin.repoDir(), KEY.fingerprint, { key: "test:2" })
  d.declare(["app"], { repository: [{ ...main, trust_anchors: [testKey(2).fingerprint] }] })
  expect((await failure(d)).code).toBe("signature-key-revoked")
})

test("plugins approve a lock and a build, and hear of the install", async () => {
  const approve = ({ operations }) =>
    operations.some(({ name }) => name === "other") ? "not here" : undefined
  const d = await declared(OFFERS, { plugins: [{ name: "site", approve }] })
  await d.build()
  expect(d.w.events.map(({ type }) => type)).toContain("peipkg.install")
  d.declare(["other"])
  expect((await rejected(d.w.system.compose.lock(d.file))).code).toBe("policy-refused")
  expect((await failure(d, { update: true })).code).toBe("policy-refused")
})

test("a stale repository needs consent, which leaves no mark on the image", async () => {
  const d = await declared()
  const first = await d.build({ format: "tar" })
  d.w.now += 200 * DAY
  expect((await failure(d)).details.kind).toBe("stale")
  expect((await d.build({ format: "tar", authorise: ["stale"] })).digest).toBe(first.digest)
})

test("an image may be for another architecture, and its side effects stay pending", async () => {
  const files = { "usr/lib/aarch64-linux-peios/libx.so.1": "x", "etc/ld.so.conf": "" }
  const d = await declared([
    pkg("app", files, { architecture: "aarch64", side_effects: ["ldconfig"] }),
  ])
  await failure(d)
  d.declare(["app"], { arch: "aarch64" })
  const built = await d.build()
  expect([built.pending_effects, d.w.tools]).toEqual([["ldconfig"], []])
  const image = await world({ root: built.out })
  await image.system.recover()
  expect(image.tools).toEqual([["/usr/bin/ldconfig", "-r", built.out]])
})

test("a format refuses what it cannot carry", async () => {
  const d = await declared([
    guarded("app", { "etc/app": "" }, "etc/app"),
    pkg("wh", { "etc/.wh.x": "" }),
  ])
  expect(await failure(d, { format: "cpio" })).toMatchObject({
    code: "format-cannot-carry",
    message: "cpio cannot carry the security descriptor of /etc/app",
  })
  expect(read((await d.build({ format: "tar" })).out)).toContain("SCHILY.xattr.security.peios.sd=")
  d.declare(["wh"])
  expect((await failure(d, { format: "oci", update: true })).code).toBe("format-cannot-carry")
})

test("a build that cannot finish leaves nothing, and replaces nothing", async () => {
  const controller = new AbortController()
  const d = await declared()
  expect((await failure(d, { out: d.file })).code).toBe("output-exists")
  expect((await failure(d, { locked: true, update: true })).code).toBe("setting-invalid")
  expect((await rejected(d.w.system.compose.lock(d.file, { output: d.file }))).message).toMatch(
    /replaced/,
  )

  const onProgress = ({ phase }) => phase === "stage" && controller.abort()
  expect((await failure(d, { format: "tar", signal: controller.signal, onProgress })).code).toBe(
    "cancelled",
  )
  for (const [file, code] of [
    [{ path: "usr/bin/app", text: "" }, "file-owned"],
    [{ path: "usr/bin/run/beneath", text: "" }, "path-not-followed"],
    [{ path: "init", source: "missing" }, "file-not-found"],
  ]) {
    d.declare(["app"], { file: [file] })
    expect((await failure(d, { out: `${d.w.dir}/new/folders/image` })).code).toBe(code)
  }
})

test("a password in a repository's address reaches neither the lock nor the image", async () => {
  const d = await declared()
  const server = await serve((request, response) => {
    const path = join(d.origin.repoDir(), request.url)
    response.writeHead(!request.headers.authorization ? 401 : existsSync(path) ? 200 : 404)
    response.end(response.statusCode === 200 ? readFileSync(path) : "")
  })
  const base_url = server.url.replace("//", "//builder:s3cret@")
  d.declare(["app"], { repository: [{ ...d.main, base_url, allow_insecure_transport: true }] })
  const { out } = await d.build({ format: "tar" })
  expect(read(d.lock)).toContain(`${server.url}/p/app/`)
  expect(read(d.lock) + read(out)).not.toContain("s3cret")
})

describe.skipIf(!hasVectors())("the Go composer's files", () => {
  test("build to its tree, and resolve to its lock", async () => {
    const w = await world()
    cpSync(vector("compose"), w.dir, { recursive: true })
    const [file, lock] = ["image.toml", "image.lock.toml"].map((name) => join(w.dir, name))
    for (const path of [file, lock]) writeFileSync(path, read(path).replaceAll("@HERE@", w.dir))
    const theirs = read(lock)
    const { out } = await w.system.compose.build(file, { out: w.root, locked: true })
    const ours = readdirSync(out, { recursive: true })
    const listed = read(`${w.dir}/tree.txt`)
      .trim()
      .split("\n")
      .map((line) => line.split(" ")[1])
    expect(ours.sort()).toEqual([...listed, "var/lib/peipkg/record.json"].sort())
    expect(read(lock)).toBe(theirs)

    await w.system.compose.lock(file)
    const lines = (text) =>
      text
        .split("\n")
        .slice(1)
        .map((line) => line.trim())
    expect(lines(read(lock))).toEqual(lines(theirs))
  })
})
