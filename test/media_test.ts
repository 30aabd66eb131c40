import { execFileSync, spawnSync } from "node:child_process"
import {
  cpSync,
  existsSync,
  globSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs"
import { pathToFileURL } from "node:url"
import { describe, expect, test } from "vitest"
import { clockFlags, commandOn, run } from "./support/command.ts"
import { rejected } from "./support/errors.ts"
import { hasVectors, tool, vector } from "./support/needs.ts"
import { KEY, testKey } from "./support/packages.ts"
import { scratch, writeTree } from "./support/scratch.ts"
import { filesIn, treeOf } from "./support/tree.ts"
import { DAY, pkg, world } from "./support/world.ts"

const anchors = [KEY.fingerprint]
const APP = { install: ["app"] }

/** A builder with a medium for `app`, which needs `lib`; and an empty target. */
async function rescue(options) {
  const builder = await world({ dir: scratch() })
  await builder.offer([pkg("app", undefined, { dependencies: ["lib"] }), pkg("lib"), pkg("other")])
  const medium = `${builder.dir}/medium`
  await builder.system.media.create(medium, ["app"], options)
  const target = await world()
  const change = (request, more) =>
    target.system.media.change(medium, request, { anchors, imageAnchors: false, ...more })
  const partOf = (label) => {
    const { hash } = JSON.parse(
      readFileSync(`${medium}/medium.json`, "utf8"),
    ).repositories[0].packages.find((each) => each.label === label)
    return `data/${hash.slice(0, 2)}/${hash}`
  }
  return { builder, medium, target, change, partOf }
}

const isolated = spawnSync("unshare", ["-mn", "true"]).status === 0

describe.skipIf(!hasVectors() || !tool("mkfs.vfat") || !tool("mcopy"))(
  "a medium from the Go tools' repository",
  () => {
    test("survives FAT32, then installs and repairs with no network, Node.js or environment", async () => {
      const w = await world({ dir: scratch() })
      w.configure("settings.toml", 'architecture = "x86_64"')
      await w.system.repos.add({
        name: "orchard",
        url: pathToFileURL(vector("interop/repo-v1")).href,
        anchors,
      })
      await w.system.media.create(`${w.dir}/made`, ["plumd", "fig++", "apple-docs"], {
        partBytes: 5000,
      })
      const paths = readdirSync(`${w.dir}/made`, { recursive: true })
      expect(
        paths.filter(
          (path) => /[:"*<>?|\\]/.test(path) || lstatSync(`${w.dir}/made/${path}`).isSymbolicLink(),
        ),
      ).toEqual([])
      expect(new Set(paths.map((path) => path.toLowerCase())).size).toBe(paths.length)
      expect(
        Math.max(...globSync(`${w.dir}/made/data/*/*`).map((path) => lstatSync(path).size)),
      ).toBe(5000)

      const [image, medium, target] = ["fat.img", "my stick", "target"].map(
        (name) => `${w.dir}/${name}`,
      )
      execFileSync(tool("mkfs.vfat"), ["-F", "32", "-C", image, "200000"], { stdio: "pipe" })
      execFileSync("mcopy", ["-s", "-i", image, `${w.dir}/made`, "::/"])
      execFileSync("mcopy", ["-s", "-i", image, "::/made", medium])
      expect((await w.system.media.verify(medium)).packages).toHaveLength(4)

      // Where namespaces are permitted, the medium is also mounted read-only and noexec.
      const mounting = 'mount --bind "$0" "$0" && mount -o remount,bind,ro,noexec "$0" && exec "$@"'
      const confined = isolated ? ["unshare", "-mn", "sh", "-c", mounting, medium] : []
      const usb = (...args) => {
        const [program, ...rest] = [
          ...confined,
          "env",
          "-i",
          "/bin/sh",
          `${medium}/peipkg-usb`,
          "--root",
          target,
          ...clockFlags(w.dir),
          ...args,
        ]
        return run(program, rest)
      }
      writeTree(target, { "conf/peipkg/settings.toml": 'architecture = "x86_64"' })
      expect((await usb("install", "-y")).stderr).toContain("it cannot vouch for itself")
      const installing = await usb("install", "-y", "--anchor", KEY.fingerprint)
      expect(installing).toMatchObject({
        code: 0,
        stdout: expect.stringMatching(
          /Made for: +plumd[^]*1 day old[^]*Target [^]*Installed 4 packages/,
        ),
      })
      const tree = treeOf(target)
      rmSync(`${target}/var/lib/peipkg/cache/packages`, { recursive: true })
      writeFileSync(`${target}/usr/bin/plumd`, "damaged")
      expect([
        (await usb("verify")).code,
        (await usb("repair", "-y")).code,
        (await usb("recover")).code,
      ]).toEqual([1, 0, 0])
      expect(treeOf(target)).toEqual(tree)
    })

    test("upgrades and repairs a root that the Go tool manages, under its own URL", async () => {
      const [builder, target] = [await world({ dir: scratch() }), await world()]
      mkdirSync(target.root)
      execFileSync("tar", ["-xf", vector("interop/root-v1.tar.zst"), "-C", target.root])
      for (const w of [builder, target]) w.configure("settings.toml", 'architecture = "x86_64"')
      await builder.system.repos.add({
        name: "renamed",
        url: pathToFileURL(vector("interop/repo-v2")).href,
        anchors,
      })
      await builder.system.media.create(`${builder.dir}/m`, ["plumd", "medlar", "sortgrove"])
      const change = (request) =>
        target.system.media.change(`${builder.dir}/m`, request, { imageAnchors: false })
      await change({ upgrade: "all" })
      expect(await target.installed()).toEqual(
        expect.arrayContaining(["plumd 0.10.0-1", "medlar 6.0-1", "libpear 1.2.3-1"]),
      )
      rmSync(`${target.root}/usr/share/a+b`, { recursive: true })
      await change({ repair: "all" })
      expect((await target.system.verify()).ok).toBe(true)
      expect(await target.system.repos.list()).toMatchObject([
        { name: "orchard", base_url: "http://127.0.0.1:8471", index_version: 3 },
      ])
    })
  },
)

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

test("verify compares the installer with this peipkg's own, and trusts no key of the medium's", async () => {
  const { builder, medium, target } = await rescue()
  expect((await rejected(target.system.media.verify(medium))).code).toBe("anchor-missing")
  expect((await target.system.media.verify(medium, { anchors })).requested).toEqual(["app"])
  const [installer] = globSync(`${medium}/installer/*`)
  for (const path of [`${medium}/peipkg-usb`, `${installer}/usb.cjs`])
    writeFileSync(path, "\n", { flag: "a" })
  writeFileSync(`${installer}/script.js`, "")
  expect((await rejected(builder.system.media.verify(medium))).message).toMatch(
    /usb\.cjs differs\n.*peipkg-usb differs\n.*script\.js does not belong/,
  )
})

test("a script and the plugin that it imports become the installer", async () => {
  const w = await world({ dir: scratch() })
  await w.offer([pkg("app")])
  writeTree(w.dir, {
    "src/site.ts":
      'export default { name: "site", audit: (event: { type: string }) => console.log("saw", event.type) }',
    "src/flow.ts": `import { open } from "peipkg"
      import site from "./site.ts"
      await using system = await open({ plugins: [site] })
      await system.change({ install: process.argv.slice(2) })`,
  })
  const medium = `${w.dir}/medium`
  expect(
    (await commandOn(w)(["media", "create", medium, "app", "--script", `${w.dir}/src/flow.ts`]))
      .stderr,
  ).toBe("")
  const other = commandOn({ dir: w.dir, root: `${w.dir}/other` })
  const verify = ["media", "verify", medium, "--anchor", KEY.fingerprint]
  expect([
    (await commandOn(w)(verify)).code,
    (await other(verify)).code,
    (await other([...verify, "--script", `${w.dir}/src/flow.ts`])).code,
  ]).toEqual([0, 1, 0])

  for (const name of ["src", "repo-main"]) renameSync(`${w.dir}/${name}`, `${w.dir}/${name}.gone`)
  const args = [
    "--root",
    `${w.dir}/target`,
    "--anchor",
    KEY.fingerprint,
    ...clockFlags(w.dir),
    "install",
    "app",
  ]
  expect(await run(`${medium}/peipkg-usb`, args, { env: {} })).toMatchObject({
    code: 0,
    stderr: "",
    stdout: expect.stringContaining("saw peipkg.install"),
  })
  expect(filesIn(`${w.dir}/target`)).toEqual({ "usr/share/app/version": "1" })
})
