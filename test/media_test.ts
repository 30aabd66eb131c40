import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { expect, test } from "vitest"
import { rejected } from "./support/errors.ts"
import { KEY, testKey } from "./support/packages.ts"
import { writeTree } from "./support/scratch.ts"
import { treeOf } from "./support/tree.ts"
import { DAY, pkg } from "./support/world.ts"
import { anchors, APP, rescue } from "./support/rescue.ts"

test("trust comes from the operator, the image or the target, and disagreement needs consent", async () => {
  const { builder, target, change } = await rescue()
  expect((await rejected(change(APP, { anchors: [] }))).code).toBe("anchor-missing")
  expect((await rejected(change(APP, { anchors: [testKey(2).fingerprint] }))).code).toBe(
    "anchor-mismatch",
  )
  const imageAnchors = `${writeTree(builder.dir, { image: `${KEY.fingerprint}\n` })}/image`
  expect(
    (await rejected(change(APP, { anchors: [testKey(2).fingerprint], imageAnchors }))).details.kind,
  ).toBe("anchor-conflict")
  expect((await rejected(change({ install: ["other"] }, { anchors: [], imageAnchors }))).code).toBe(
    "package-not-found",
  )
  expect(readdirSync(`${target.root}/conf/peipkg`)).toEqual([])

  await change(APP, { anchors: [], imageAnchors })
  expect(await target.system.repos.list()).toMatchObject([
    { official: true, base_url: builder.url() },
  ])
  expect((await rejected(change(APP, { anchors: [testKey(2).fingerprint] }))).details.kind).toBe(
    "anchor-conflict",
  )
  expect((await change(APP, { anchors: [] })).txn_id).toBeNull()
})

test("several repositories keep their separate trust", async () => {
  const { builder, medium, target, change } = await rescue()
  await builder.offer([pkg("addon", undefined, { dependencies: ["app"] })], {
    name: "extra",
    key: 2,
  })
  await builder.system.media.create(medium, ["addon"])
  expect((await rejected(change({ install: ["addon"] }))).code).toBe("package-not-found")
  await change({ install: ["addon"] }, { anchors: [...anchors, testKey(2).fingerprint] })
  expect((await target.system.repos.list()).map(({ trust_anchors }) => trust_anchors)).toEqual([
    [testKey(2).fingerprint],
    anchors,
  ])
})

test("an old medium needs stale, a reset clock needs clock, and neither makes the target look fresh", async () => {
  const { target, change } = await rescue()
  const made = target.now
  target.now = 0
  expect(await rejected(change(APP))).toMatchObject({
    message: expect.stringContaining("1970"),
    details: { kind: "clock" },
  })
  target.now = made + 40 * DAY
  expect(await rejected(change(APP))).toMatchObject({
    message: expect.stringContaining("the medium is old"),
    details: { kind: "stale" },
  })
  await change(APP, { authorise: ["stale"] })
  expect((await target.system.plan({ install: ["other"] })).requires).toMatchObject([
    { kind: "stale" },
  ])
})

test("the target's floors and revocations hold against an older medium", async () => {
  const { builder, target, change } = await rescue()
  await change(APP)
  await builder.system.publish.keys.add(builder.repoDir(), "test:2", { key: "test:1" })
  await target.system.repos.refresh()
  expect((await rejected(change({ upgrade: "all" }))).code).toBe("index-rollback")
  rmSync(`${target.root}/usr/share/lib`, { recursive: true })
  await target.system.clean()
  expect((await change({ repair: "all" })).plan.operations).toHaveLength(1)

  await builder.system.publish.keys.revoke(builder.repoDir(), "test:1", { key: "test:2" })
  await target.system.repos.refresh()
  expect((await rejected(change({ repair: "all" }))).code).toBe("signature-key-revoked")
})

test("an old copy under another name escapes neither floor nor revocation", async () => {
  const { builder, medium, target, change } = await rescue()
  const contents = () => JSON.parse(readFileSync(`${medium}/medium.json`, "utf8"))
  const disguised = {
    ...contents().repositories[0],
    name: "extra",
    base_url: "file:///elsewhere",
    priority: 1,
  }
  cpSync(`${medium}/data`, `${builder.dir}/old`, { recursive: true })
  await change(APP)
  async function tryWithOldCopy() {
    await builder.system.media.create(medium, ["lib"])
    cpSync(`${builder.dir}/old`, `${medium}/data`, { recursive: true })
    writeFileSync(
      `${medium}/medium.json`,
      JSON.stringify({ ...contents(), repositories: [disguised, ...contents().repositories] }),
    )
    return rejected(change({ upgrade: "all" }))
  }
  const { publish } = builder.system
  await publish.keys.add(builder.repoDir(), "test:2", { key: "test:1" })
  expect((await tryWithOldCopy()).message).toContain("a second copy of the repository main")
  await target.system.repos.refresh()
  await publish.keys.revoke(builder.repoDir(), "test:1", { key: "test:2" })
  await builder.system.repos.refresh()
  await publish.resign(builder.repoDir(), { key: "test:2" })
  await publish.touch(builder.repoDir(), { key: "test:2" })
  await target.system.repos.refresh()
  expect((await tryWithOldCopy()).code).toBe("signature-key-revoked")
  expect((await target.system.repos.list()).map(({ name }) => name)).toEqual(["main"])
})

test("a dry run takes back anchors that it replaced, and verify notices a changed address", async () => {
  const { builder, medium, target } = await rescue()
  await target.offer([], { key: 3 })
  const before = await target.system.repos.list()
  await target.system.media.plan(medium, APP, {
    anchors,
    imageAnchors: false,
    authorise: ["anchor-conflict"],
  })
  expect([
    await target.system.repos.list(),
    (await target.system.repos.refresh())[0].changed,
  ]).toEqual([before, false])

  writeFileSync(
    `${medium}/medium.json`,
    readFileSync(`${medium}/medium.json`, "utf8").replace('"priority": 50', '"priority": 1'),
  )
  await builder.system.media.verify(medium)
  expect(builder.warned()).toEqual(["medium-address"])
})

test("a damaged or missing part is named, and writing the medium again mends it", async () => {
  const { builder, medium, target, change, partOf } = await rescue()
  const part = partOf("lib 1-1")
  writeFileSync(`${medium}/${part}`, "damaged")
  expect(await rejected(change(APP))).toMatchObject({
    code: "medium-damaged",
    message: `the medium's ${part} is damaged (lib 1-1)`,
  })
  rmSync(`${medium}/${part}`)
  expect((await rejected(builder.system.media.verify(medium))).message).toBe(
    `the medium lacks ${part} (lib 1-1)`,
  )
  expect([treeOf(target.root), existsSync(`${target.root}/conf`)]).toEqual([{}, false])
  await builder.system.media.create(medium, ["app"])
  expect((await change(APP)).txn_id).toBe(1)
})

test("an interrupted update leaves the old content usable, and a finished one drops it", async () => {
  const { builder, medium, target, change, partOf } = await rescue()
  const old = partOf("app 1-1")
  await builder.offer([pkg("app 2")])
  const controller = new AbortController()
  const onProgress = ({ phase, done, total }) =>
    phase === "copy" && done === total && controller.abort()
  expect(
    (
      await rejected(
        builder.system.media.create(medium, ["app"], { onProgress, signal: controller.signal }),
      )
    ).code,
  ).toBe("cancelled")
  await change(APP)
  expect(await target.installed()).toEqual(["app 1-1", "lib 1-1"])
  await builder.system.media.create(medium, ["app"])
  await change({ upgrade: "all" })
  expect([await target.installed(), existsSync(`${medium}/${old}`)]).toEqual([
    ["app 2-1", "lib 1-1"],
    false,
  ])
})

test("a preview of a newer medium does not lock an older one out", async () => {
  const { builder, target, change } = await rescue()
  await change({ install: ["lib"] })
  await builder.offer([pkg("app 2")])
  await builder.system.media.create(`${builder.dir}/newer`, ["app"])
  await target.system.media.plan(`${builder.dir}/newer`, APP, { imageAnchors: false })
  await change(APP)
  expect(await target.installed()).toEqual(["app 1-1", "lib 1-1"])
})

test("a package that the medium holds only at an older version is found by name", async () => {
  const { builder, medium, target, change } = await rescue()
  await builder.offer([pkg("lib 2"), pkg("app 2", undefined, { dependencies: ["lib < 2"] })])
  await builder.system.media.create(medium, ["app", "lib"])
  await change({ install: ["lib"] })
  expect(await target.installed()).toEqual(["lib 1-1"])
})

test("a target that is not mounted is not repaired, and gains no files", async () => {
  const { target, change } = await rescue()
  const errors = [
    await rejected(change({ repair: "all" })),
    await target.refused({ repair: "all" }),
  ]
  expect(errors.map(({ code }) => code)).toEqual(["not-a-system", "not-a-system"])
  expect(existsSync(target.root)).toBe(false)
})

test("each stale repository is asked about, once, and a consent covers only the one named", async () => {
  const { builder, target, create, change } = await rescue()
  await builder.offer([pkg("addon", undefined, { dependencies: ["app"] })], {
    name: "extra",
    key: 2,
  })
  await create(["addon"])
  target.now += 40 * DAY
  async function allowing(...repos) {
    const asked = []
    const authoriser = ({ kind, repo }) => asked.push(`${kind} ${repo}`) && repos.includes(repo)
    const options = { anchors: [...anchors, testKey(2).fingerprint], authoriser }
    const ending = await change({ install: ["addon"] }, options).then(
      () => "done",
      ({ code }) => code,
    )
    return { asked, ending }
  }
  expect(await allowing("main")).toEqual({
    asked: ["stale main", "stale extra"],
    ending: "authorisation-required",
  })
  const consents = target.events.filter(({ type }) => type === "peipkg.authorisation")
  expect(consents.map(({ repo, outcome }) => [repo, outcome])).toEqual([
    ["main", "success"],
    ["extra", "rejection"],
  ])
  expect(await allowing("main", "extra")).toEqual({
    asked: ["stale main", "stale extra"],
    ending: "done",
  })
})

test("a table of contents that makes an old index look new does not spare the consent", async () => {
  const { target, change, editContents, builder, medium } = await rescue()
  target.now += 40 * DAY
  editContents(({ repositories }) => (repositories[0].generated_at = "2027-01-29T00:00:00Z"))
  expect((await rejected(change(APP))).details.kind).toBe("stale")
  expect((await rejected(builder.system.media.verify(medium))).message).toContain(
    "its signed index",
  )
})

test("verification and the plan say so when medium.json swaps in an archived build", async () => {
  const { builder, medium, create, change, editContents } = await rescue()
  await builder.offer([pkg("app 2")])
  await create(["app", "app=1-1"])
  expect((await builder.system.media.verify(medium)).not_current).toEqual([])
  editContents(({ repositories: [copy] }) => {
    copy.packages = copy.packages.filter(({ label }) => label !== "app 2-1")
    copy.packages.find(({ label }) => label === "app 1-1").label = "app 2-1"
  })
  expect(await builder.system.media.verify(medium)).toMatchObject({
    packages: ["lib 1-1", "app 1-1"],
    not_current: [{ name: "app", version: "1-1", current: "2-1" }],
  })
  expect(builder.warned()).toEqual(["medium-not-current"])
  const { plan } = await change(APP)
  expect(plan.kept_back).toMatchObject([{ name: "app", reason: expect.stringContaining("2-1") }])
})

test("an upgrade names the newer version that the medium lacks", async () => {
  const { builder, create, change } = await rescue()
  await change(APP)
  await builder.offer([pkg("lib 2")])
  await create(["other"])
  for (const upgrade of ["all", ["lib"]]) {
    expect((await change({ upgrade })).plan).toMatchObject({
      operations: [],
      kept_back: [{ name: "lib", reason: expect.stringMatching(/2-1.*medium/) }],
    })
  }
})

test("a more trusted repository that the medium leaves out is named", async () => {
  const { target, change } = await rescue()
  await target.offer([pkg("app 5")], { name: "first", key: 2, priority: 10 })
  await change(APP)
  expect(target.warned()).toContain("medium-lacks-repository")
})

test("one repository's revocation of a key does not bind another on the medium", async () => {
  const { target, change } = await rescue()
  const { keys } = target.system.publish
  await target.offer([], { name: "rival", key: 2 })
  await keys.add(target.repoDir("rival"), "test:1", { key: "test:2" })
  await keys.revoke(target.repoDir("rival"), "test:1", { key: "test:2" })
  await target.system.repos.refresh()
  await change(APP)
  expect(await target.installed()).toEqual(["app 1-1", "lib 1-1"])
})

test("a medium of another repository under the same name leaves the target's trust as it was", async () => {
  const { builder, target, create, change } = await rescue()
  const { keys } = builder.system.publish
  await keys.add(builder.repoDir(), "test:3", { key: "test:1" })
  await keys.revoke(builder.repoDir(), "test:3", { key: "test:1" })
  await create(["app"])
  await target.offer([pkg("own")], { key: 3 })
  const before = await target.system.repos.list()
  await rejected(change(APP, { anchors: [] }))
  await rejected(change({ install: ["absent"] }, { authorise: ["anchor-conflict"] }))
  expect(await target.system.repos.list()).toEqual(before)
  await target.offer([pkg("own 2")])
  await target.install("own")
  expect(await target.installed()).toEqual(["own 2-1"])
})

test("a disabled repository supplies nothing from a medium", async () => {
  const { target, change } = await rescue()
  await change({ install: ["lib"] })
  target.configure("settings.toml", "[repos.main]\nenabled = false")
  await rejected(change(APP))
  rmSync(`${target.root}/usr/share/lib`, { recursive: true })
  await target.system.clean()
  await rejected(change({ repair: "all" }))
  expect([await target.installed(), existsSync(`${target.root}/usr/share/lib`)]).toEqual([
    ["lib 1-1"],
    false,
  ])
})

test("an old medium repairs, undoes and uninstalls with no consent, after the repository has moved on", async () => {
  const { builder, target, change } = await rescue()
  await change(APP)
  await builder.offer([pkg("app 2", undefined, { dependencies: ["lib"] }), pkg("lib 2")])
  await target.system.repos.refresh()
  await target.change({ upgrade: ["app"] })
  await target.system.clean()
  rmSync(builder.repoDir(), { recursive: true })
  await change({ undo: "last" }, { authorise: ["downgrade"] })
  expect(await target.installed()).toEqual(["app 1-1", "lib 1-1"])

  target.now += 400 * DAY
  rmSync(`${target.root}/usr/share/lib`, { recursive: true })
  await change({ repair: "all" })
  expect((await target.system.verify()).ok).toBe(true)
  await change({ uninstall: ["app"] })
  expect(await target.installed()).toEqual(["lib 1-1"])
})

test("a repair goes on past a damaged package on the medium, and names it", async () => {
  const { medium, target, change, partOf } = await rescue()
  await change(APP)
  await target.system.clean()
  for (const name of ["app", "lib"]) rmSync(`${target.root}/usr/share/${name}/version`)
  writeFileSync(`${medium}/${partOf("lib 1-1")}`, "damaged")
  expect((await change({ repair: "all" })).plan).toMatchObject({
    operations: [{ name: "app" }],
    unrepaired: [{ name: "lib", reason: expect.stringContaining(partOf("lib 1-1")) }],
  })
})

test("a package that is split into parts repairs too, from a medium that is older than the target", async () => {
  const { builder, target, create, change } = await rescue()
  await create(["app"], { partBytes: 300 })
  await change(APP)
  await builder.offer([pkg("lib 2")])
  await target.system.repos.refresh()
  await target.system.clean()
  rmSync(builder.repoDir(), { recursive: true })
  rmSync(`${target.root}/usr/share/lib/version`)
  await change({ repair: "all" })
  expect((await target.system.verify()).ok).toBe(true)
})
