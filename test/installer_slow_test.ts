import { execFileSync, spawnSync } from "node:child_process"
import {
  chmodSync,
  cpSync,
  globSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs"
import { pathToFileURL } from "node:url"
import { describe, expect, test } from "vitest"
import { clockFlags, commandOn, run } from "./support/command.ts"
import { hasVectors, tool, vector } from "./support/needs.ts"
import { KEY } from "./support/packages.ts"
import { scratch, writeTree } from "./support/scratch.ts"
import { filesIn, treeOf } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"
import { anchors, rescue } from "./support/rescue.ts"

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

    test("carries the builds of a root that the Go tool manages, which records no hashes", async () => {
      const [builder, target] = [await world({ dir: scratch() }), await world()]
      mkdirSync(target.root)
      execFileSync("tar", ["-xf", vector("interop/root-v1.tar.zst"), "-C", target.root])
      const url = pathToFileURL(vector("interop/repo-v2")).href
      await builder.system.repos.add({ name: "renamed", url, anchors })
      const medium = `${builder.dir}/m`
      const { builds } = await builder.system.media.create(medium, [], { for: [target.root] })
      expect(builds).toEqual(await target.installed())
      rmSync(`${target.root}/usr/bin/plumd`)
      await target.system.media.change(medium, { repair: "all" }, { imageAnchors: false })
      expect((await target.system.verify()).ok).toBe(true)
    })
  },
)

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

test("the launcher names a damaged part of the installer, and runs through a link and from any path", async () => {
  const { builder, medium } = await rescue({ runnable: true, dir: scratch() })
  const odd = `${builder.dir}/a\\b 'c'`
  renameSync(medium, odd)
  symlinkSync(`${odd}/peipkg-usb`, `${builder.dir}/link`)
  const args = [
    "--root",
    `${builder.dir}/target`,
    "--anchor",
    KEY.fingerprint,
    ...clockFlags(builder.dir),
    "install",
    "-y",
  ]
  expect(await run(`${builder.dir}/link`, args, { env: {} })).toMatchObject({ code: 0, stderr: "" })

  renameSync(odd, medium)
  const [installer] = globSync(`${medium}/installer/*`)
  for (const part of ["usb.cjs", "programs.cjs", "SHA256SUMS", "node"]) {
    writeFileSync(`${installer}/${part}`, "")
    const { code, stderr } = await run(`${medium}/peipkg-usb`, args, { env: {} })
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(RegExp(`^error \\[medium-damaged\\].*/${part} is `)),
    ])
  }
})

test("a medium's script takes --overwrite-unowned, and stops at Ctrl-C", async () => {
  const w = await world({ dir: scratch() })
  await w.offer([pkg("app")])
  writeTree(w.dir, {
    "target/usr/share/app/version": "mine",
    "flow.ts": `import { open } from "peipkg"
      if (process.argv[2]) process.kill(process.pid, process.argv[2])
      await new Promise((done) => setTimeout(done, 50))
      await (await open()).change({ install: ["app"] })`,
  })
  await w.system.media.create(`${w.dir}/medium`, ["app"], { script: `${w.dir}/flow.ts` })
  const args = [
    "--root",
    `${w.dir}/target`,
    "--anchor",
    KEY.fingerprint,
    ...clockFlags(w.dir),
    "install",
    "--overwrite-unowned",
  ]
  const outcome = async (...more) => [
    (await run(`${w.dir}/medium/peipkg-usb`, [...args, ...more], { env: {} })).code,
    filesIn(`${w.dir}/target`)["usr/share/app/version"],
  ]
  expect([await outcome("SIGINT"), await outcome()]).toEqual([
    [130, "mine"],
    [0, "1"],
  ])

  await w.system.media.create(`${w.dir}/medium`, ["app"])
  expect(w.warned()).toEqual(["script-dropped"])
})

test("a script gets its own flags, and finds its files from a medium that it is copied off", async () => {
  const w = await world({ dir: scratch() })
  await w.offer([pkg("app")])
  writeTree(w.dir, {
    "src/flow.ts": `import { readFileSync } from "node:fs"
      import { near } from "./deep/helper.ts"
      const far = readFileSync(import.meta.dirname + "/elsewhere/b", "utf8")
      console.log(JSON.stringify([near, far, ...process.argv.slice(2)]))`,
    "src/deep/helper.ts": `import { readFileSync } from "node:fs"
      export const near: string = readFileSync(new URL("data/a", import.meta.url), "utf8")`,
    "src/deep/data/a": "near",
    "elsewhere/b": "far",
  })
  const [medium, include] = [`${w.dir}/medium`, [`${w.dir}/src/deep/data`, `${w.dir}/elsewhere`]]
  await w.system.media.create(medium, ["app"], { script: `${w.dir}/src/flow.ts`, include })
  for (const name of ["src", "elsewhere"]) rmSync(`${w.dir}/${name}`, { recursive: true })
  chmodSync(globSync(`${medium}/installer/*/lib/ld.so`)[0], 0o644)
  const usb = (...args) =>
    run(`${medium}/peipkg-usb`, ["--root", `${w.dir}/target`, ...clockFlags(w.dir), ...args], {
      env: {},
    })
  const words = ["--host=a", "-v", "b", "--anchor", KEY.fingerprint, "--", "--json"]
  for (const verb of [["install"], []])
    expect((await usb(...verb, ...words)).stdout).toContain(
      '["near","far","--host=a","-v","b","--json"]',
    )
  expect(await usb("install", "--dry-run")).toMatchObject({
    code: 2,
    stdout: expect.not.stringContaining("near"),
  })
})

describe.skipIf(!isolated || !tool("busybox"))("on a system that has only busybox", () => {
  /** `prepare` runs in that system, whose stick is read-only and noexec, before the installer does. */
  async function bareSystem() {
    const { builder, medium } = await rescue({ runnable: true, dir: scratch() })
    const top = writeTree(`${builder.dir}/top`, {
      "stick/": "",
      "tmp/": "",
      "proc/": "",
      "bin/": "",
    })
    cpSync(tool("busybox"), `${top}/bin/busybox`)
    const clock = clockFlags(top)[1].slice(top.length)
    execFileSync("chroot", [top, "/bin/busybox", "--install", "-s", "/bin"])
    const mounting =
      'mount --bind "$0" "$1/stick" && mount -o remount,bind,ro,noexec "$1/stick" && exec chroot "$@"'
    const usb = (prepare) => {
      const line = `${prepare}; sh /stick/peipkg-usb --root /target --plugin ${clock} install -y --anchor ${KEY.fingerprint}`
      return run("unshare", [
        "-mn",
        "sh",
        "-c",
        mounting,
        medium,
        top,
        "/bin/env",
        "-i",
        "/bin/sh",
        "-c",
        line,
      ])
    }
    return { top, medium, usb }
  }

  test("the installer runs, even with no /proc or /dev, and leaves no copy behind", async () => {
    const { top, usb } = await bareSystem()
    expect(await usb("true")).toMatchObject({ code: 0, stderr: "" })
    expect([filesIn(`${top}/target`)["usr/share/app/version"], readdirSync(`${top}/tmp`)]).toEqual([
      "1",
      [],
    ])
  })

  test("when it cannot run, it gives the real cause once", async () => {
    const { medium, usb } = await bareSystem()
    const fakeUname =
      "echo 'uname() { echo riscv64; }' >/tmp/f; sh() { /bin/sh -c '. /tmp/f; . $0' \"$@\"; }"
    for (const [prepare, cause] of [
      ["mount -t tmpfs -o size=8m none /tmp", "/tmp: No space left on device"],
      ["mount -t tmpfs -o noexec none /tmp", "/tmp: it is mounted noexec"],
      ["mount -t tmpfs -o ro none /tmp", "/tmp: Read-only file system"],
      [fakeUname, "this machine is riscv64"],
    ]) {
      const { code, stderr } = await usb(prepare)
      expect([code, stderr.split(cause).length - 1], stderr).toEqual([1, 1])
      expect(stderr).toMatch(/^error \[installer-cannot-run\](?:.*\n){2,6}$/)
    }
    writeFileSync(globSync(`${medium}/installer/*/lib/libm.so.6`)[0], "cut short")
    expect((await usb("true")).stderr).toMatch(
      /^error \[medium-damaged\].*libm\.so\.6 is missing or damaged\n.*\n$/,
    )
  })
})
