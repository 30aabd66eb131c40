import { execFileSync, execSync } from "node:child_process"
import {
  chmodSync,
  closeSync,
  ftruncateSync,
  openSync,
  readdirSync,
  writeFileSync,
  writeSync,
} from "node:fs"
import { gzipSync, zstdCompressSync } from "node:zlib"
import { rejected } from "@peipkg/test/errors"
import { fuzz } from "@peipkg/test/fuzz"
import { tool } from "@peipkg/test/needs"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { world } from "@peipkg/test/world"
import { describe, expect, test } from "vitest"
import { cutShort, membersOf } from "./foreign_tar.ts"
import { contentOf } from "./sparse.ts"

const MANIFEST = { name: "hello", version: "1.0-1", architecture: "noarch" }
const LONG = `opt/${"é".repeat(70)}/${"b".repeat(90)}`

async function packer(
  tree = { "opt/a": "a".repeat(600), "opt/b": "b", [LONG]: "", "opt/l": `-> ../${LONG}` },
) {
  const w = await world({ dir: scratch() })
  const stage = writeTree(`${w.dir}/stage`, tree)
  const pack = (source = stage, fields = {}) =>
    w.system.pack({
      source,
      manifest: typeof fields === "string" ? fields : { ...MANIFEST, ...fields },
      output: `${w.dir}/out/`,
      key: "test:1",
    })
  const packBytes = (bytes) => (writeFileSync(`${w.dir}/in`, bytes), pack(`${w.dir}/in`))
  const shell = (command) => execSync(command, { cwd: stage, stdio: "pipe", maxBuffer: 2 ** 26 })
  return Object.assign(w, { stage, pack, packBytes, shell })
}

/** Enough islands of data that the map overflows a header, and a block of text. */
function writeSparse(path, islands) {
  const fd = openSync(path, "w")
  for (let i = 1; i <= islands; i++) writeSync(fd, `island ${i}`, i * 16_384)
  ftruncateSync(fd, (islands + 2) * 16_384)
  closeSync(fd)
}

describe.skipIf(!["bsdtar", "xz", "pzstd", "bzip2"].every(tool))("a tarball", () => {
  test("gives the directory's package, whoever wrote it and however it is compressed", async () => {
    const w = await packer()
    writeSparse(`${w.stage}/opt/sparse`, 50)
    writeSparse(`${w.stage}/${LONG}-hole`, 0)
    const { hash } = await w.pack()
    for (const command of [
      "bsdtar -cf - .",
      "bsdtar -cf - --format gnutar opt",
      "tar -cS -V label .",
      ...["0.0", "0.1", "1.0"].map(
        (version) => `tar -cS --format=posix --sparse-version=${version} .`,
      ),
      "tar -c . | xz -1",
      "tar -c . | xz -1 -T2 --block-size=100000",
      "tar -c . | xz -0 --check=sha256 --block-size=100000",
      "tar -c . | split -b 600000 --filter='xz -0 --check=crc32; head -c 4 /dev/zero'",
      "tar -c . | split -b 600000 --filter=gzip; head -c 600000 /dev/zero",
      "tar -c . | pzstd -c",
      "bsdtar --zstd -cf - .",
    ])
      expect((await w.packBytes(w.shell(command))).hash, command).toBe(hash)
  })

  test("may come through a pipe", async () => {
    const w = await packer()
    execFileSync("mkfifo", [`${w.dir}/pipe`])
    w.shell("(tar -cz . > ../pipe) > /dev/null 2>&1 &")
    expect((await w.pack(`${w.dir}/pipe`)).hash).toBe((await w.pack()).hash)
  })

  test("is refused if it is cut anywhere, joined to another, or no tarball", async () => {
    const w = await packer()
    const tar = w.shell("tar -c -b1 .")
    const cuts = Array.from({ length: tar.length / 256 - 2 }, (_, i) => tar.subarray(0, i * 256))
    const compressed = [gzipSync(tar), zstdCompressSync(tar), w.shell("tar -c . | xz -1")]
    for (const bytes of [
      ...cuts,
      gzipSync(tar.subarray(0, -1024)),
      ...compressed.flatMap((whole) => [whole.subarray(0, -3), whole.subarray(0, 40)]),
      Buffer.concat([tar, tar]),
      ...compressed.map((whole) => Buffer.concat([whole, Buffer.alloc(512), whole])),
      Buffer.alloc(2000, "text"),
    ])
      expect((await rejected(w.packBytes(bytes))).code, `${bytes.length}`).toBe("source-unreadable")
    expect(
      (await rejected(w.packBytes(w.shell("tar -c . | xz --x86 --lzma2=preset=0")))).hint,
    ).toContain("xz -dc")
    expect((await rejected(w.packBytes(w.shell("tar -cj .")))).hint).toContain("bzip2 -dc")
  })

  test("in xz is refused if its SHA-256, its index or its footer has changed", async () => {
    const w = await packer({ "opt/a": "a" })
    const whole = w.shell("tar -c -b1 opt/a | xz -0 --check=sha256")
    for (const at of [-1, -10, -18, -30])
      expect((await rejected(w.packBytes(whole.with(at, whole.at(at) ^ 1)))).code, `${at}`).toBe(
        "source-unreadable",
      )
  })

  test("loses no member after a link that states a size", async () => {
    const w = await packer({ "opt/a": "-> b", "opt/b": "b" })
    const tar = w.shell("tar -c opt/a opt/b")
    tar.write("00000002000", 124)
    tar.write((parseInt(tar.toString("latin1", 148, 154), 8) + 2).toString(8).padStart(6, "0"), 148)
    expect((await w.packBytes(tar)).hash).toBe((await w.pack()).hash)
  })

  test("fuzz: foreign tar", async () => {
    const w = await packer({ "opt/": "" })
    writeSparse(`${w.stage}/opt/s`, 1)
    const seeds = ["tar -cS -b1 opt/s", "tar -cS -b1 --format=posix --mtime=@0 opt/s"].map(w.shell)
    const { refused } = fuzz(seeds, (tar) => {
      const read = (at, length) => {
        if (at + length > tar.length) throw cutShort()
        return tar.subarray(at, at + length)
      }
      for (const member of membersOf(read, tar.length)) contentOf(member, read)
    })
    expect(refused).toBeGreaterThan(0)
  })
})

test.each(["directory", "tarball"])(
  "every fault of a %s and its manifest comes in one run",
  async (kind) => {
    const many = Array.from({ length: 30 }, (_, i) => [`srv/www/${i}`, ""])
    const w = await packer({
      "bin/a": "",
      "usr/lib/a.py": "",
      "var/a": "",
      "etc/l": "-> /etc/a",
      "etc/a\\b": "",
      ...Object.fromEntries(many),
    })
    w.shell("mkfifo etc/pipe; touch \"$(printf 'etc/\\377')\"; tar -cf ../in.tar .")
    const fields = {
      version: "1.0",
      licence: "MIT",
      description: "a — b",
      side_effects: ["depmod"],
    }
    const { message, hint, details } = await rejected(
      w.pack(kind === "tarball" ? `${w.dir}/in.tar` : w.stage, fields),
    )
    expect(details.faults.map(({ code }) => code).sort()).toEqual([
      "field-value",
      "layout",
      "layout",
      "layout",
      "layout",
      "link-target",
      "path-invalid",
      "path-invalid",
      "setting-invalid",
      "setting-invalid",
      "side-effect-mismatch",
      "tar-entry-type",
    ])
    for (const words of [
      '"srv", with its 30 entries',
      "U+2014",
      "no revision",
      'did you mean "license"',
    ])
      expect(message).toContain(words)
    expect([hint.includes("usr/share"), /triplet|linux-peios|var, opt/.test(hint)]).toEqual([
      true,
      false,
    ])
  },
)

test.each(["directory", "tarball"])("a setuid file in a %s is warned of", async (kind) => {
  const w = await packer({ "usr/bin/su": "", "usr/bin/ls": "" })
  chmodSync(`${w.stage}/usr/bin/su`, 0o4755)
  await (kind === "tarball" ? w.packBytes(w.shell("tar -c .")) : w.pack())
  expect(w.warnings).toMatchObject([
    { code: "setuid-dropped", message: expect.stringContaining("usr/bin/su") },
  ])
})

test("a manifest may write relations and times as people do", async () => {
  const w = await packer()
  const { manifest } = await w.pack(w.stage, {
    dependencies: ["libpear (>= 1.2, < 2)", "aa>=\u00a01", { name: "bb", arch: "any" }],
    provides: ["mailer (= 2.1-1)", "aa 1-1", "bb"],
    license: undefined,
    build: { timestamp: "2026-12-01T02:00:00+02:00" },
  })
  expect(manifest).toMatchObject({
    dependencies: [
      { name: "aa", constraint: ">= 1" },
      { name: "bb", arch: "any" },
      { name: "libpear", constraint: ">= 1.2, < 2" },
    ],
    provides: [
      { name: "aa", version: "1-1" },
      { name: "bb" },
      { name: "mailer", version: "2.1-1" },
    ],
    build: { timestamp: "2026-12-01T00:00:00Z", farm_id: "local" },
  })
  const build = { timestamp: "2026-02-30T02:00:00+02:00" }
  expect((await rejected(w.pack(w.stage, { build }))).code).toBe("field-value")
  expect((await rejected(w.pack(w.stage, { name: "hel\u00a0lo" }))).message).toContain("U+00A0")
})

test("pack and inspect warn of a provided version that the Go consumer refuses", async () => {
  const w = await packer()
  await w.system.inspect((await w.pack(w.stage, { provides: ["mailer 2.1"] })).file)
  expect(w.warned()).toEqual(["provides-no-revision", "provides-no-revision"])
})

test("pack warns of another system's name for an architecture", async () => {
  const w = await packer()
  await w.pack(w.stage, { architecture: "amd64" })
  expect(w.warnings).toMatchObject([{ message: expect.stringContaining("write x86_64") }])
})

describe("a directory that is hashed on every core", () => {
  const small = Array.from({ length: 600 }, (_, i) => [`opt/many/${i}`, `file ${i}`])
  const tree = { ...Object.fromEntries(small), "opt/a": "a".repeat(2e7), "opt/z": "z".repeat(1e7) }

  test("gives the package that its tar gives", async () => {
    const w = await packer(tree)
    const { hash } = await w.pack()
    expect((await w.packBytes(w.shell("tar -c opt"))).hash).toBe(hash)
  })

  test.for([
    ["grows while the files are hashed", 0, "longer than it was", "files-mismatch"],
    ["shrinks after it is hashed", 0.5, "", "files-mismatch"],
    ["is edited after it is hashed", 0.5, "FILE 9", "file-hash-mismatch"],
  ])("is refused if a file %s", async ([, share, content, code]) => {
    const w = await packer(tree)
    function onProgress({ done, total }) {
      if (done > share * total) writeFileSync(`${w.stage}/opt/many/9`, content)
    }
    const packing = w.system.pack(
      { source: w.stage, manifest: MANIFEST, output: `${w.dir}/out/` },
      { onProgress },
    )
    expect([(await rejected(packing)).code, readdirSync(`${w.dir}/out`)]).toEqual([code, []])
  })
})
