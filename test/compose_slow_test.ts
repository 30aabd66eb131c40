/** Images and bills of materials, as other people's tools read them. */
import { chmodSync, cpSync, lstatSync, mkdirSync, readdirSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, test } from "vitest"
import { CHECKOUT, clockFlags, commandOn, PEIPKG, run, succeed, until } from "./support/command.ts"
import { declared, fingerprintOf, guarded, OFFERS, SOURCE_DATE } from "./support/declared.ts"
import { tool } from "./support/needs.ts"
import { KEY } from "./support/packages.ts"
import { scratch, writeTree } from "./support/scratch.ts"
import { boot, diskImage, hasVm, kernelModules } from "./support/vm.ts"
import { pkg, world } from "./support/world.ts"

const LONG = `usr/share/${"é".repeat(70)}/${"n".repeat(200)}`
const AWKWARD = [
  ...OFFERS.slice(1),
  pkg(
    "app",
    {
      [LONG]: "x".repeat(3_000_001),
      "usr/share/far": `-> ${LONG.slice("usr/share/".length)}`,
      "usr/share/a b=c": "",
      "var/empty/": "",
    },
    { dependencies: ["lib"] },
  ),
]
const isRoot = process.geteuid() === 0

/** Tools differ over the time of the top directory, of links, and of directories that they fill. */
const contentOf = (root) =>
  fingerprintOf(root)
    .slice(1)
    .map((line) => (/ 100\d{3} /.test(line) ? line : line.replace(/ \S+Z /, " ")))

describe("other tools unpack the same tree as a directory build", () => {
  const unpackers = {
    tar: ["tar", (image, to) => succeed("tar", ["-xpf", image, "-C", to])],
    bsdtar: [
      "tar",
      (image, to) =>
        succeed("bsdtar", ["-xpf", image, "-C", to], {
          env: { ...process.env, LC_ALL: "C.UTF-8" },
        }),
    ],
    cpio: ["cpio", (image, cwd) => succeed("cpio", ["-imF", image], { cwd })],
    umoci: [
      "oci",
      (image, to) =>
        succeed("umoci", ["raw", "unpack", "--rootless", "--image", `${image}:latest`, to]),
    ],
  }
  for (const [name, [format, unpack]] of Object.entries(unpackers))
    test.skipIf(!tool(name))(name, async () => {
      const { build } = await declared(AWKWARD)
      const [tree, image, to] = [await build(), await build({ format }), scratch()]
      await unpack(image.out, to)
      expect(contentOf(to)).toEqual(contentOf(tree.out))
    })
})

test.skipIf(!tool("skopeo"))("skopeo reads an OCI image's platform and configuration", async () => {
  const { w, build, declare } = await declared()
  const image = {
    entrypoint: ["/usr/bin/app"],
    cmd: ["-h"],
    env: { A: "b" },
    labels: { "a.b": "c" },
  }
  declare(["app"], { arch: "aarch64", image })
  const { out, digest } = await build({ format: "oci" })
  const inspect = async (...flags) =>
    JSON.parse(await succeed("skopeo", ["inspect", ...flags, `oci:${out}:latest`]))
  expect(await inspect()).toMatchObject({
    Digest: digest,
    Architecture: "arm64",
    Created: SOURCE_DATE,
  })
  expect((await inspect("--config")).config).toEqual({
    Entrypoint: ["/usr/bin/app"],
    Cmd: ["-h"],
    Env: ["A=b"],
    Labels: { "a.b": "c" },
  })
  await succeed("skopeo", ["--insecure-policy", "copy", `oci:${out}:latest`, `dir:${w.dir}/copy`])
})

const GUARDED = [guarded("app", { "etc/app/key": "secret", "etc/app/link": "-> key" }, "etc/app")]

test.skipIf(!isRoot || !tool("getfattr"))(
  "GNU tar restores the descriptors of a directory build",
  async () => {
    const { build, declare } = await declared(GUARDED, { dir: scratch() })
    declare(["app"], { file: [{ path: "etc/app/own", text: "" }] })
    const [tree, image, to] = [await build(), await build({ format: "tar" }), scratch()]
    await succeed("tar", ["--xattrs", "--xattrs-include=*", "-xf", image.out, "-C", to])
    const paths = ["etc", "etc/app", "etc/app/key", "etc/app/link", "etc/app/own"]
    const attributes = (cwd) =>
      succeed("getfattr", ["-hdm", "peios", "-e", "hex", ...paths], { cwd })
    expect((await attributes(to)).match(/security\.peios\.sd=/g)).toHaveLength(4)
    expect(await attributes(to)).toBe(await attributes(tree.out))
  },
)

test.skipIf(!isRoot || !tool("setpriv") || !tool("taskset"))(
  "another user, umask, zone, host name and number of cores give the same bytes",
  async () => {
    // Enough for the installer to use threads.
    const large = ["aa", "bb"].map((name) => pkg(name, { [`opt/${name}`]: name.repeat(8e6) }))
    const { origin, w, file, declare } = await declared([...GUARDED, ...large], { dir: scratch() })
    for (const dir of [origin.dir, w.dir]) chmodSync(dir, 0o777)
    const command = [PEIPKG, ...clockFlags(w.dir), "--root", w.root, "compose", "build", file]
    const other =
      'hostname other; umask 077; exec taskset 1 setpriv --reuid 65534 --regid 65534 --clear-groups "$@"'
    const env = { ...process.env, TZ: "Asia/Kolkata", HOME: w.dir }
    for (const [format, name] of [
      ["tar", "app"],
      ["oci", "app"],
      ["cpio", "aa"],
      ["dir", "aa"],
    ]) {
      declare([name, "bb"])
      const [first, second] = [1, 2].map((n) => `${w.dir}/${n}.${format}`)
      await succeed(command[0], [
        ...command.slice(1),
        "--update",
        "--format",
        format,
        "--out",
        first,
      ])
      const args = [...command, "--locked", "--format", format, "--out", second]
      await succeed("unshare", ["-u", "sh", "-c", other, "sh", ...args], { cwd: "/", env })
      expect(lstatSync(second).uid).toBe(65534)
      expect(fingerprintOf(second), format).toEqual(fingerprintOf(first))
    }
  },
)

test("a signal while the archive is written leaves nothing", async () => {
  const { w, file } = await declared([pkg("app", { "opt/big": Buffer.alloc(200e6) })], {
    dir: scratch(),
  })
  const parent = join(w.dir, "images")
  mkdirSync(parent)
  const running = commandOn(w)(["compose", "build", file, "--format=tar", `--out=${parent}/image`])
  const writing = () => readdirSync(parent).some((name) => name.endsWith(".tar"))
  await until(() => writing() || running.child.exitCode !== null)
  running.child.kill("SIGINT")
  expect(await running).toMatchObject({ code: 130, stderr: expect.stringContaining("cancelled") })
  expect(readdirSync(parent)).toEqual([])
})

test.skipIf(!hasVm())(
  "the rescue example builds twice alike, boots, and runs the stick",
  async () => {
    const cwd = writeTree(
      scratch(),
      Object.fromEntries(
        // Without their numbers, so that they are not in the order that they must load in.
        Object.entries(kernelModules()).map(([name, bytes]) => [`drivers/${name.slice(3)}`, bytes]),
      ),
    )
    cpSync(`${CHECKOUT}/docs/examples/rescue`, cwd, { recursive: true })
    const script = `sh pack.sh ${tool("busybox")} drivers/*.ko
    for out in first second; do peipkg --root unused compose build rescue.toml --out $out --format cpio; done
    cmp first second`
    await succeed("sh", ["-ec", script], {
      cwd,
      env: { PATH: `${CHECKOUT}/tools/bin:/usr/bin:/bin` },
    })

    const builder = await world({ dir: scratch() })
    builder.now = Date.now()
    await builder.offer(OFFERS)
    await succeed(PEIPKG, [
      "--root",
      builder.root,
      "media",
      "create",
      `${builder.dir}/stick`,
      "app",
    ])
    const disk = diskImage("ext4", scratch(), 32)
    const shown = await boot({
      initramfs: `${cwd}/first`,
      disks: [disk, diskImage("fat32", `${builder.dir}/stick`)],
      append: `target=/dev/vda -- install -y --anchor ${KEY.fingerprint}`,
      cutPowerAt: /Mount the system on/,
    })
    expect(shown).toMatch(/Found it on \/dev\/vdb[^]*Installed 2 packages/)
    expect(await succeed(tool("debugfs"), ["-R", "cat /usr/bin/app", disk])).toBe("app")
  },
)

/** The SPDX project's own validator. */
const VALIDATOR = tool("pyspdxtools")

test.skipIf(!VALIDATOR)("SPDX's validator accepts the bill of any root", async () => {
  const w = await world()
  async function validate(change = (text) => text) {
    const { stdout } = await commandOn(w)(["sbom"])
    const dir = writeTree(scratch(), { "sbom.spdx.json": change(stdout) })
    return await run(VALIDATOR, ["-i", `${dir}/sbom.spdx.json`])
  }
  expect(await validate()).toMatchObject({ code: 0 })
  const licenses = [
    "",
    "MIT",
    "(MIT or Apache-2.0)and BSD-3-Clause",
    "GPL-2.0+",
    "GPL-2.0",
    "Apache-2.0+",
    "GPL-2.0-only WITH Linux-syscall-note",
    'GPLv2, or "ask" <us> — please',
    "LicenseRef-ours",
    "NONE",
  ]
  const homepages = [
    "",
    "https://example.org/a?c=%C3%A9",
    "http://localhost:8080",
    "https://[::1]/",
  ]
  const offers = licenses.map((license, i) =>
    pkg(`c++${i} 1:2.0~rc1+git-3`, undefined, {
      license,
      homepage: homepages[i % homepages.length],
      description: "Plums — and pears",
      dependencies: i === 0 ? [] : ["c++0"],
    }),
  )
  await w.offer(offers)
  await w.install(...offers.map(({ name }) => name))
  const { code, stderr } = await validate()
  expect(code, stderr.slice(0, 3000)).toBe(0)
  expect(await validate((text) => text.replace('"MIT"', '"Ask us"'))).toMatchObject({ code: 1 })
})
