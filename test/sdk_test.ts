import { readFileSync, writeFileSync } from "node:fs"
import { it } from "@effect/vitest"
import { open, PeipkgError } from "@peipkg/sdk"
import { AuditSink, Authoriser, Peipkg } from "@peipkg/sdk/effect"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { TestClock } from "effect/testing"
import { describe, expect, test } from "vitest"
import { commandOn } from "./support/command.ts"
import { rejected } from "./support/errors.ts"
import { tool } from "./support/needs.ts"
import { KEY, testKey } from "./support/packages.ts"
import { startRsyslog } from "./support/rsyslog.ts"
import { writeTree } from "./support/scratch.ts"
import { createToken } from "./support/softhsm.ts"
import { filesIn, treeOf } from "./support/tree.ts"
import { DAY, NOW, pkg, world } from "./support/world.ts"

const anchors = [KEY.fingerprint]

describe("a saved plan", () => {
  async function saved() {
    const [here, there] = [await world(), await world()]
    await here.offer([pkg("app", undefined, { dependencies: ["lib"] }), pkg("lib"), pkg("other")])
    await there.system.repos.add({ name: "main", url: here.url(), anchors })
    return {
      here,
      there,
      plan: JSON.parse(JSON.stringify(await here.system.plan({ install: ["app"] }))),
    }
  }

  test("applies on another root in the same process, beside unrelated changes", async () => {
    const { here, there, plan } = await saved()
    await there.install("other")
    await Promise.all([here.system.apply(plan), there.system.apply(plan)])
    expect([await here.installed(), await there.installed()]).toEqual([
      ["app 1-1", "lib 1-1"],
      ["app 1-1", "lib 1-1", "other 1-1"],
    ])
    expect((await rejected(here.system.apply(plan))).code).toBe("plan-stale")
  })

  test.each([
    ["plan-stale", (plan) => plan.operations.shift()],
    ["plan-stale", (plan) => (plan.operations[0].hash = "0".repeat(64))],
    ["plan-stale", (plan) => plan.request.install.push("other")],
    ["plan-invalid", (plan) => (plan.schema_version = 2)],
    ["setting-invalid", (plan) => delete plan.request],
  ])("is refused with %s when edited (%#)", async (code, edit) => {
    const { there, plan } = await saved()
    edit(plan)
    expect([(await rejected(there.system.apply(plan))).code, await there.installed()]).toEqual([
      code,
      [],
    ])
  })

  test("carries no consent: what it needs is worked out again", async () => {
    const { there, plan } = await saved()
    there.now += 40 * DAY
    const asked = []
    const authoriser = ({ kind }) => (asked.push(kind), asked.length === 1 ? "yes" : true)
    expect((await rejected(there.system.apply(plan, { authoriser }))).code).toBe(
      "authorisation-required",
    )
    expect([(await there.system.apply(plan, { authoriser })).txn_id, asked]).toEqual([
      1,
      ["stale", "stale"],
    ])
    expect((await rejected(there.system.apply(plan, { authorise: ["all"] }))).code).toBe(
      "setting-invalid",
    )
  })
})

test("progress covers each phase, and a listener's fault changes nothing", async () => {
  const w = await world()
  await w.offer([pkg("aa")])
  const ended = []
  function onProgress({ phase, done, total }) {
    if (done === total) ended.push(phase)
    throw new Error("a listener's bug")
  }
  await w.system.change({ install: ["aa"] }, { onProgress })
  expect(ended).toEqual(["download", "verify", "stage"])
})

test.each([
  ["download", "rejection"],
  ["stage", "rollback"],
])("aborting during %s leaves nothing, and is audited as a %s", async (when, outcome) => {
  const w = await world()
  await w.offer([pkg("aa")])
  const controller = new AbortController()
  const options = {
    signal: controller.signal,
    onProgress: ({ phase }) => phase === when && controller.abort(),
  }
  expect((await rejected(w.system.change({ install: ["aa"] }, options))).code).toBe("cancelled")
  expect([treeOf(w.root), w.events.at(-1)]).toMatchObject([
    {},
    { type: "peipkg.transaction-failed", outcome, reason: "cancelled" },
  ])
  expect((await w.install("aa")).plan.operations).toHaveLength(1)
})

test("a mistyped option never means the machine's own root, and a closed system says so", async () => {
  for (const options of [{ rot: "/x" }, { root: undefined }, { root: "" }])
    expect((await rejected(open(options))).code).toBe("setting-invalid")
  const w = await world()
  expect((await w.refused({ instal: ["aa"] })).message).toContain('did you mean "install"')
  await w.system.close()
  await expect(w.system.list()).rejects.toSatisfy(
    (error) => error instanceof PeipkgError && error.code === "closed",
  )
})

test.each([
  [
    "options.dryRun is not a known key",
    (system) => system.change({ install: ["aa"] }, { dryRun: true }),
  ],
  ["options.confirm is not a known key", (system) => system.apply({}, { confirm: () => false })],
  ['did you mean "keys"', (system) => system.inspect("x", { key: "k" })],
  [
    'did you mean "minIndexVersion"',
    (system) => system.repos.add({ name: "a", url: "/", min_index_version: 9 }),
  ],
  [
    "repository.anchors must be a list",
    (system) => system.repos.add({ name: "a", url: "/", anchors: "a" }),
  ],
  ["name must be a string", (system) => system.info()],
  ["options.key is missing", (system) => system.publish.touch("x")],
])("a mistaken argument is refused: %s", async (message, use) => {
  expect(await rejected(use((await world()).system))).toMatchObject({
    code: "setting-invalid",
    message: expect.stringContaining(message),
  })
})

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
      "the peipkg.install event was not recorded: plugin flaky: its audit sink failed: disk full",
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
    const origin = yield* Effect.promise(() => world())
    yield* Effect.promise(() => origin.offer([pkg("aa")]))
    yield* TestClock.setTime(NOW + 100 * DAY)
    const events = []
    const ports = Layer.mergeAll(
      Layer.succeed(AuditSink, { emit: ({ type }) => Effect.sync(() => events.push(type)) }),
      Layer.succeed(Authoriser, { decide: ({ kind }) => Effect.succeed(kind === "stale") }),
    )
    const program = Effect.gen(function* () {
      const peipkg = yield* Peipkg
      yield* peipkg.repos.add({ name: "main", url: origin.url(), anchors })
      yield* peipkg.change({ install: ["aa"] })
      return yield* Effect.flip(peipkg.info("bb"))
    })
    const layer = Peipkg.layer({ root: `${origin.dir}/other`, hostConfig: false, onProgress() {} })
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

test("run takes TypeScript from any directory, with its arguments and exit code", async () => {
  const w = await world()
  await w.offer([pkg("aa")])
  writeTree(w.dir, {
    "flow.ts": `import { open, type Plan } from "peipkg"
      await using system = await open()
      const plan: Plan = await system.plan({ install: [process.argv[2]] })
      await system.apply(plan)
      console.log(process.argv.slice(2).join(" "))
      process.exitCode = 7`,
    "bug.ts": "const n: number = 1\n\nthrow new Error(`oops ${n}`)",
  })
  const peipkg = (...args) => commandOn(w)(["run", ...args], { cwd: w.dir })
  expect(await peipkg("flow.ts", "aa", "--json", "-x")).toMatchObject({
    code: 7,
    stdout: "aa --json -x\n",
    stderr: "",
  })
  expect(filesIn(w.root)).toEqual({ "usr/share/aa/version": "1" })
  expect(await peipkg("flow.ts", "zz")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error \[package-not-found\]/),
  })
  expect((await peipkg("bug.ts")).stderr).toBe(
    `error [script-failed]: ${w.dir}/bug.ts:3: oops 1\nCorrect the script.\n`,
  )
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
