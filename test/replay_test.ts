import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { describe, expect, test } from "vitest"
import { rejected } from "./support/errors.ts"
import { envelopeBy } from "./support/forged_repository.ts"
import { added, BOTH, DEMO, forge, SECOND, THIRD } from "./support/forged_world.ts"
import { KEY } from "./support/packages.ts"
import { DAY, pkg, world } from "./support/world.ts"

const bySecond = { sign: envelopeBy(SECOND) }
const REVOKED = [
  [KEY, "revoked"],
  [SECOND, "active"],
]
const numbered = (descriptor_version, min_descriptor_version = descriptor_version) => ({
  descriptor: { descriptor_version },
  index: { min_descriptor_version },
})
const statusOf = async (w, { fingerprint }) =>
  (await w.state()).keys.find((key) => key.fingerprint === fingerprint)?.status

describe("a revocation binds only from the repository's own trust", () => {
  const stranger = {
    keys: [
      [KEY, "revoked"],
      [THIRD, "active"],
    ],
    sign: envelopeBy(THIRD),
  }
  const anchors = [THIRD.fingerprint]
  const edit = (w, key) =>
    w.configure("main.repo", `base_url = "${w.url()}"\ntrust_anchors = ["${key.fingerprint}"]`)

  test.each([
    ["an add that fails", stranger, (w) => w.add({ anchors })],
    [
      "an add that is declined",
      { ...stranger, version: 9 },
      (w) => w.system.repos.add({ name: "main", url: w.url(), anchors }, { confirm: () => false }),
    ],
    [
      "a refresh that fails under edited anchors",
      stranger,
      (w) => (edit(w, THIRD), w.system.repos.refresh().finally(() => edit(w, KEY))),
    ],
    [
      "a refresh from another repository of the same signer",
      { keys: REVOKED, ...bySecond, name: "testing", version: 9 },
      (w) => w.system.repos.refresh(),
    ],
  ])("not from %s", async (_, served, fail) => {
    const w = await added({ keys: BOTH, version: 5 })
    const before = await w.state()
    w.serve(served)
    await rejected(fail(w))
    expect(await w.state()).toEqual(before)
    expect(await w.refresh({ keys: BOTH, version: 6 })).toMatchObject([{ changed: true }])
  })

  test("not from a repository that has no anchor", async () => {
    const w = await added({}, { policy: "optional", anchors: [] })
    await w.refresh({ ...stranger, version: 2 })
    w.serve({ version: 3 })
    expect(await w.add()).toMatchObject({ index_version: 3 })
  })
})

describe("an old descriptor", () => {
  test("beside a new index is refused, so the trusted age runs on", async () => {
    const w = await added({ keys: BOTH, ...numbered(1) })
    w.now += 29 * DAY
    const replay = { keys: BOTH, ...bySecond, version: 2, ...numbered(1, 2) }
    expect((await rejected(w.refresh(replay))).code).toBe("descriptor-rollback")
    w.now += 2 * DAY
    expect((await w.refused(DEMO)).details.kind).toBe("stale")
  })

  test("is known for one in what our publisher writes", async () => {
    const w = await world()
    await w.offer([pkg("aa")])
    await w.system.publish.keys.add(w.repoDir(), "test:2", { key: "test:1" })
    await w.system.repos.refresh()
    const files = ["repo.json", "repo.json.sig"].map((name) => `${w.repoDir()}/${name}`)
    const old = files.map((file) => readFileSync(file))
    await w.system.publish.keys.revoke(w.repoDir(), KEY.fingerprint, { key: "test:2" })
    files.forEach((file, i) => writeFileSync(file, old[i]))
    expect((await rejected(w.system.repos.refresh())).code).toBe("descriptor-rollback")
  })

  test("is refused once a later one has been seen, on adding again too", async () => {
    const w = await added(numbered(3, 1))
    expect((await rejected(w.refresh(numbered(2, 1)))).code).toBe("descriptor-rollback")
    expect((await rejected(w.add())).code).toBe("descriptor-rollback")
  })

  test("with no version is known by a key that has since been revoked", async () => {
    const w = await added({ keys: BOTH })
    await w.refresh({ keys: REVOKED, ...bySecond, version: 2 })
    const { refreshed_at } = await w.state()
    w.now += DAY
    await w.refresh({ keys: BOTH, ...bySecond, version: 3 })
    expect([await w.state(), w.warned()]).toMatchObject([{ refreshed_at }, ["descriptor-replayed"]])
  })

  test("cannot revive a retired key, even one since dropped; a later descriptor can", async () => {
    const retired = [
      [KEY, "transitioning", "2027-01-01T00:00:00Z"],
      [SECOND, "active"],
    ]
    const w = await added({ keys: retired })
    await w.refresh({ keys: [[SECOND, "active"]], ...bySecond, version: 2 })
    await w.refresh({ keys: BOTH, ...bySecond, version: 3 })
    expect(await statusOf(w, KEY)).toBe("transitioning")
    await w.refresh({ keys: BOTH, ...bySecond, version: 4, ...numbered(1) })
    expect(await statusOf(w, KEY)).toBe("active")
  })
})

describe("an old archive index", () => {
  const OLD = { install: ["demo=9"] }

  test.each([{}, { minIndexVersion: 5 }])("is refused, and fetched again (%j)", async (fields) => {
    const w = await added({ version: 5, archive: { index_version: 1 } }, fields)
    expect((await w.refused(OLD)).code).toBe("index-rollback")
    expect(existsSync(`${w.root}/var/lib/peipkg/cache/main.archive.json`)).toBe(false)
    w.serve({ version: 5 })
    expect((await w.refused(OLD)).code).toBe("dependency-unsatisfiable")
  })

  test("is not made of correct ones by one that is dated next year", async () => {
    const w = await added({ archive: { generated_at: "2027-12-20T00:00:00Z" } })
    expect((await w.refused(OLD)).code).toBe("dependency-unsatisfiable")
    await w.refresh({ version: 2 })
    expect((await w.refused(OLD)).code).toBe("dependency-unsatisfiable")
  })
})

describe("an index dated next year", () => {
  const ahead = { version: 2, generated: "2027-12-20T00:00:00Z" }

  test("is not adopted without consent, unless the clock is surely wrong", async () => {
    const w = await added()
    expect((await rejected(w.refresh(ahead))).details.kind).toBe("clock")
    expect((await rejected(w.add())).details.kind).toBe("clock")
    expect(await w.refresh({ version: 2 })).toMatchObject([{ changed: true }])
    w.now = 0
    expect(await w.refresh({ ...ahead, version: 3 })).toMatchObject([{ changed: true }])
  })

  test("troubles no other repository, and `reset` takes its floor away", async () => {
    const w = await forge({ ...ahead, keys: BOTH })
    await w.add({}, "clock")
    await w.offer([pkg("aa")], { name: "other", key: 3 })
    await w.install("aa")
    expect((await w.refused(DEMO)).details.kind).toBe("clock")

    const error = await rejected(w.refresh({ keys: REVOKED, ...bySecond }))
    expect(error.hint).toContain("peipkg repo reset main --authorise recovery")
    expect((await rejected(w.system.repos.reset("main"))).details.kind).toBe("recovery")
    const reset = () => w.system.repos.reset("main", { authorise: ["recovery"] })
    expect(await reset()).toMatchObject({ changed: true, index_version: 1 })
    expect(w.events.at(-1).reason).toMatch(/^floors reset: index version 2 .* -> version 1/)

    const before = await w.state()
    w.now += DAY
    expect(await reset()).toMatchObject({ changed: false })
    w.serve({ keys: BOTH })
    expect((await rejected(reset())).code).toBe("signature-key-revoked")
    expect(await w.state()).toEqual(before)
  })
})

test.each([
  ["a refresh", (w) => w.system.repos.refresh()],
  ["a change of another key", (w) => w.system.repos.set("main", "priority", 5)],
  ["disabling", (w) => w.system.repos.set("main", "enabled", false)],
  ["adding again", (w) => w.add({ insecure: true })],
  ["an install", (w) => w.change(DEMO)],
  ["a look in the archive", (w) => w.refused({ install: ["demo=9"] })],
])("plain HTTP allowed by an edit is audited, once, at %s", async (_, act) => {
  const w = await added()
  const file = `${w.root}/conf/peipkg/main.repo`
  writeFileSync(file, readFileSync(file, "utf8").replace("= false", "= true"))
  const audited = () => w.events.filter(({ reason }) => reason.includes("by an edit")).length
  await act(w)
  expect(audited()).toBe(1)
  await w.system.repos.refresh()
  expect(audited()).toBe(1)
})

test.each([
  ["missing", (file) => rmSync(file)],
  ["empty", (file) => writeFileSync(file, "")],
  ["edited", (file) => writeFileSync(file, readFileSync(file, "utf8").replaceAll("demo", "dema"))],
])("a look-up table that is %s changes no result, and a refresh mends it", async (_, damage) => {
  const w = await added()
  const file = `${w.root}/var/lib/peipkg/cache/main.active.json.table`
  const sound = readFileSync(file, "utf8")
  damage(file)
  expect(await w.system.search("demo")).toHaveLength(1)
  expect((await w.system.plan(DEMO)).operations).toHaveLength(1)
  await w.system.repos.refresh()
  expect(readFileSync(file, "utf8")).toBe(sound)
})
