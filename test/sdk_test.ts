import { open, PeipkgError } from "@peipkg/sdk"
import { describe, expect, test } from "vitest"
import { rejected } from "./support/errors.ts"
import { KEY } from "./support/packages.ts"
import { treeOf } from "./support/tree.ts"
import { DAY, pkg, world } from "./support/world.ts"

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
    ["plan-invalid", (plan) => delete plan.request],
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
  expect(ended).toEqual(["download", "verify", "stage", "commit"])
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

test("a listener that rejects changes nothing either", async () => {
  const w = await world()
  await w.offer([pkg("aa")])
  const onProgress = () => Promise.reject(new Error("unheard"))
  expect((await w.system.change({ install: ["aa"] }, { onProgress })).txn_id).toBe(1)
})
