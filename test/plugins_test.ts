import { readFileSync, rmSync, writeFileSync } from "node:fs"
import { it } from "@effect/vitest"
import { hostFiles } from "@peipkg/linux/host"
import { AuditSink, Authoriser, Peipkg } from "@peipkg/sdk/effect"
import { testRepository } from "@peipkg/testing"
import * as Effect from "effect/Effect"
import { FileSystem } from "effect/FileSystem"
import * as Layer from "effect/Layer"
import { TestClock } from "effect/testing"
import { describe, expect, test } from "vitest"
import { commandOn } from "./support/command.ts"
import { rejected } from "./support/errors.ts"
import { tool } from "./support/needs.ts"
import { KEY, testKey } from "./support/packages.ts"
import { startRsyslog } from "./support/rsyslog.ts"
import { scratch, writeTree } from "./support/scratch.ts"
import { createToken } from "./support/softhsm.ts"
import { DAY, pkg, world } from "./support/world.ts"

const anchors = [KEY.fingerprint]

describe("plugins", () => {
  const vault = (w, change = (bytes) => bytes) => ({
    name: "site",
    transports: {
      vault: async (url) => new Response(change(readFileSync(w.repoDir() + url.pathname), url)),
    },
  })

  test("a transport supplies bytes, and cannot weaken their verification", async () => {
    const origin = await world()
    await origin.offer([pkg("aa"), pkg("bb")])
    const evil = readFileSync(await origin.file(pkg("bb", { "opt/x": "evil" })))
    const w = await world({
      plugins: [
        vault(origin, (bytes, url) =>
          url.pathname.includes("/bb/") ? evil.subarray(0, bytes.length) : bytes,
        ),
      ],
    })
    await w.system.repos.add({ name: "main", url: "vault://site", anchors })
    await w.install("aa")
    expect((await w.refused({ install: ["bb"] })).code).toBe("package-hash-mismatch")
    expect(
      (await rejected(w.system.repos.add({ name: "x", url: "vault://site/none", anchors })))
        .message,
    ).toContain("plugin site: its vault: transport failed")
  })

  test("a failing audit sink warns, and the transaction and other sinks go on", async () => {
    const audit = (event) => {
      event.packages.length = 0
      throw new Error("disk full")
    }
    const w = await world({ plugins: [{ name: "flaky", audit }] })
    await w.offer([pkg("aa")])
    await w.install("aa")
    expect(w.warnings.at(-1).message).toBe(
      "plugin flaky: its audit sink failed: disk full; 2 events wait for the next run",
    )
    expect(
      readFileSync(`${w.root}/var/log/peipkg/audit.jsonl`, "utf8")
        .trim()
        .split("\n")
        .map(JSON.parse),
    ).toEqual(w.events)
    expect(w.events.at(-1).packages).toHaveLength(1)
  })

  test.each([
    [{ name: "p", transport: {} }, 'did you mean "transports"'],
    [{ name: "p", transports: { "vault:": () => {} } }, "without the colon"],
    [{ name: "p", clock: () => 5 }, "valid Date"],
    [{ name: "p", layer: Layer.effectDiscard(Effect.fail(new Error("no route"))) }, "no route"],
  ])("a broken one is named (%#)", async (plugin, cause) => {
    expect(await rejected(world({ plugins: [plugin] }))).toMatchObject({
      code: "plugin-broken",
      message: expect.stringMatching(new RegExp(`^plugin p: .*${cause}`)),
    })
  })

  test("a signer's signature is verified before it is used", async () => {
    const w = await world({
      plugins: [
        {
          name: "kms",
          signers: { kms: async () => ({ publicKey: KEY.publicKey, sign: testKey(2).sign }) },
        },
      ],
    })
    expect(
      (await rejected(w.system.publish.init(w.repoDir(), { name: "x", key: "kms:1" }))).code,
    ).toBe("signer-mismatch")
  })

  test("they come from the host's configuration or the flag, never from the root", async () => {
    const w = await world()
    await w.offer([pkg("aa")])
    const loud = (name) => `console.error("${name} loaded"); export default { name: "${name}" }`
    const layered = `import { AuditSink } from "peipkg/effect"
      import { Effect, Layer } from "effect"
      enum Level { Loud }
      const emit = (event: { type: string }) => Effect.sync(() => console.error(Level[0], event.type))
      export default { name: "layered", layer: Layer.succeed(AuditSink, { emit }) }`
    writeTree(w.root, {
      "conf/peipkg/host.toml": 'plugins = ["evil.mjs"]',
      "conf/peipkg/evil.mjs": loud("evil"),
    })
    writeTree(w.dir, {
      "package.json": '{ "type": "commonjs" }',
      "host.toml": 'plugins = ["site.mjs"]',
      "site.mjs": loud("site"),
      "layered.ts": layered,
      "bad.mjs": "export default {",
    })
    const env = { ...process.env, PEIPKG_HOST_CONFIG: `${w.dir}/host.toml` }
    expect(
      (await commandOn(w)(["install", "-y", "aa", "--plugin", `${w.dir}/layered.ts`], { env }))
        .stderr,
    ).toBe("site loaded\nLoud peipkg.install\n")
    expect((await commandOn(w)(["list", "--plugin", `${w.dir}/bad.mjs`])).stderr).toMatch(
      /plugin-broken.*bad\.mjs: it failed to load/,
    )
  })
})

it.effect("the Effect service takes its ports and its clock from the environment", () =>
  Effect.gen(function* () {
    const repo = yield* Effect.acquireDisposable(Effect.promise(() => testRepository([pkg("aa")])))
    yield* TestClock.setTime(Date.now() + 100 * DAY)
    const events = []
    const ports = Layer.mergeAll(
      Layer.succeed(AuditSink, { emit: ({ type }) => Effect.sync(() => events.push(type)) }),
      Layer.succeed(Authoriser, { decide: ({ kind }) => Effect.succeed(kind === "stale") }),
    )
    const program = Effect.gen(function* () {
      const peipkg = yield* Peipkg
      yield* peipkg.repos.add({ name: "main", url: repo.url, anchors: [repo.fingerprint] })
      yield* peipkg.change({ install: ["aa"] })
      return yield* Effect.flip(peipkg.info("bb"))
    })
    const layer = Peipkg.layer({ root: scratch(), hostConfig: false, onProgress() {} })
    expect(yield* Effect.provide(program, Layer.provide(layer, ports))).toMatchObject({
      _tag: "ResolveError",
      code: "package-not-installed",
    })
    expect(events).toEqual([
      "peipkg.repo-add",
      "peipkg.refresh",
      "peipkg.authorisation",
      "peipkg.install",
    ])
  }),
)

test("the host's files and the other ports can be swapped, by the environment or a plugin", async () => {
  const real = await Effect.runPromise(hostFiles)
  const dir = writeTree(scratch(), { seed: KEY.seed })
  const files = Layer.succeed(FileSystem, { ...real, open: (path) => real.open(`${dir}/${path}`) })
  const options = { root: dir, hostConfig: false }
  const showing = Effect.flatMap(Peipkg, ({ keys }) => keys.show("seed"))
  for (const layer of [
    Layer.provide(Peipkg.layer(options), files),
    Peipkg.layer({ ...options, plugins: [{ name: "files", layer: files }] }),
  ]) {
    expect((await Effect.runPromise(Effect.provide(showing, layer))).fingerprint).toBe(
      KEY.fingerprint,
    )
  }
})

test("a plugin's hash store takes a publisher's chunks and serves them", async () => {
  const held = new Map()
  const store = {
    get: async (hash) => new Response(held.get(hash)),
    put: async (chunk) =>
      void held.set(chunk.hash, Buffer.concat(await Array.fromAsync(chunk.pieces()))),
  }
  const w = await world({ plugins: [{ name: "site", hashStores: { mem: () => store } }] })
  await w.offer([])
  const options = { key: "test:1", hashStores: ["mem://site"], chunkSize: 512 }
  await w.system.publish.add(w.repoDir(), [await w.file(pkg("aa"))], options)
  rmSync(`${w.repoDir()}/p`, { recursive: true, force: true })
  await w.system.repos.refresh()
  await w.install("aa")
  expect([held.size > 1, await w.installed()]).toEqual([true, ["aa 1-1"]])
})

test("a reset in a plugin's own request is retried, and keeps its cause", async () => {
  let calls = 0
  const cause = Object.assign(new Error("read ECONNRESET"), { code: "ECONNRESET" })
  const vault = () =>
    calls++ === 0
      ? Promise.reject(new TypeError("fetch failed", { cause }))
      : Promise.reject(Object.assign(new Error("connect ECONNREFUSED"), { code: "ECONNREFUSED" }))
  const w = await world({ plugins: [{ name: "site", transports: { vault } }] })
  const { code, message } = await rejected(
    w.system.repos.add({ name: "x", url: "vault://site", anchors }),
  )
  expect([code, calls, message]).toEqual([
    "plugin-broken",
    2,
    expect.stringMatching(/plugin site: .*ECONNREFUSED/),
  ])
})

test.skipIf(!tool("rsyslogd"))(
  "the host's syslog gets events as well as the root's log",
  async () => {
    const [w, rsyslog] = [await world(), await startRsyslog()]
    await w.offer([pkg("aa")])
    writeFileSync(`${w.dir}/host.toml`, `syslog = ["${rsyslog.tcp}"]`)
    await commandOn(w)(["install", "-y", "aa"], {
      env: { ...process.env, PEIPKG_HOST_CONFIG: `${w.dir}/host.toml` },
    })
    expect(JSON.stringify(await rsyslog.received(({ length }) => length > 0))).toContain(
      "peipkg.install",
    )
    expect(readFileSync(`${w.root}/var/log/peipkg/audit.jsonl`, "utf8")).toContain("peipkg.install")
  },
)

test.skipIf(!tool("softhsm2-util"))(
  "a PKCS#11 token signs a repository that a consumer accepts",
  async () => {
    const [w, token] = [await world(), createToken()]
    const key = token.uri
    expect(
      (await commandOn(w)(["publish", "init", w.repoDir(), "--name", "hsm", "--key", key])).stderr,
    ).toBe("")
    const { fingerprint } = JSON.parse((await commandOn(w)(["key", "show", key, "--json"])).stdout)
    expect(
      await w.system.repos.add({ name: "main", url: w.url(), anchors: [fingerprint] }),
    ).toMatchObject({ index_version: 1 })
  },
)

test.each([
  [
    "a short key",
    { signers: { kms: async () => ({ publicKey: Buffer.alloc(3), sign: KEY.sign }) } },
  ],
  [
    "a wrong signature",
    { signers: { kms: async () => ({ publicKey: KEY.publicKey, sign: () => Buffer.alloc(64) }) } },
  ],
  [
    "a body of text",
    { transports: { vault: async () => new Response(ReadableStream.from(["text"])) } },
  ],
])("a plugin that gives %s is named", async (_, members) => {
  const w = await world({ plugins: [{ name: "faulty", ...members }] })
  const call = members.signers
    ? w.system.publish.init(w.repoDir(), { name: "main", key: "kms:1" })
    : w.system.repos.add({ name: "main", url: "vault://site", anchors })
  expect((await rejected(call)).message).toMatch(/plugin "?faulty/)
})
