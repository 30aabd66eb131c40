import { constants, zstdCompressSync } from "node:zlib"
import { bentPackage, bentTar, paxEntry } from "@peipkg/test/bent_package"
import { thrown } from "@peipkg/test/errors"
import { entriesOf } from "@peipkg/test/packages"
import { describe, expect, test } from "vitest"
import { checkDropIns, checkLayout, DEFAULT_LIMITS, readPackage, sideEffectsFor } from "./mod.ts"
import { nodeEngine } from "./node.ts"
import { portableEngine } from "./portable.ts"

const read = (bytes, options) => readPackage(nodeEngine, [bytes], options)
const file = (name, rest) => ({ name, body: "x", ...rest })
const one = (name, rest) => ({ payload: [file(name, rest)] })
const header = (rest) => one("etc/a", rest)
const link = (target, name = "etc/l") => ({ name, type: "2", target })
const long = (path) => ({ payload: [paxEntry({ path }), file("x", { path })] })
const swap = (from, to) => (text) => text.replace(from, to)
const names = (...list) => list.map((name) => ({ name }))
const build = (timestamp) => ({ manifest: { build: { timestamp, farm_id: "f", source_ref: "s" } } })
const sd = (path, value = "AQ") => ({ sd_overrides: [{ path, sd: value }] })

// prettier-ignore
const RULES = [
  ["tar-mode", "mode 0644", header({ mode: 0o644 })],
  ["tar-mode", "setuid", header({ mode: 0o4777 })],
  ["tar-owner", "a uid", header({ uid: 1000 })],
  ["tar-owner", "a user name", header({ uname: "rooty" })],
  ["tar-mtime", "another time", header({ mtime: 5 })],
  ["tar-mtime", "the manifest's own time", build("2026-12-02T00:00:00Z")],
  ["tar-magic", "GNU magic", header({ magic: "ustar  \0" })],
  ["tar-field", "device numbers", header({ dev: 1 })],
  ["tar-field", "a base-256 size", header({ patch: (h) => (h[124] = 0x80) })],
  ["tar-field", "a directory with content", one("etc/", { type: "5" })],
  ["tar-field", "a file with a target", header({ target: "b" })],
  ["tar-padding", "content padding", header({ pad: 1 })],
  ["tar-padding", "header padding", header({ patch: (h) => (h[505] = 1) })],
  ["tar-padding", "bytes after the name", header({ patch: (h) => (h[50] = 1) })],
  ...[..."13467LS"].map((type) => ["tar-entry-type", `type ${type}`, header({ type })]),
  ["tar-pax", "a global header", one("g", { type: "g" })],
  ["tar-pax", "an xattr", { payload: [paxEntry({ "SCHILY.xattr.a": "b" }), file("etc/a")] }],
  ["tar-pax", "a needless path", long("etc/a")],
  ["tar-pax", "a wrong length", { payload: [{ name: "p", type: "x", body: "9 path=é\n" }] }],
  ["tar-pax", "an empty header", { payload: [{ name: "p", type: "x" }] }],
  ["tar-pax", "two headers", { payload: [paxEntry({ path: "é" }), paxEntry({ path: "é" })] }],
  ["tar-pax", "a huge header", { payload: [{ name: "p", type: "x", size: 2 ** 30 }] }],
  ["tar-truncated", "no closing blocks", { end: Buffer.alloc(0) }],
  ["tar-truncated", "one closing block", { end: Buffer.alloc(512) }],
  ["tar-trailing-data", "a byte after the end", { end: Buffer.alloc(2048).fill(1, 2047) }],
  ["entry-order", "files.json first", { entries: ([m, f, ...rest]) => [f, m, ...rest] }],
  ["entry-order", "no files.json", { entries: ([m, , ...rest]) => [m, ...rest] }],
  ["entry-order", "an unsorted payload", { payload: [link("a", "etc/z"), file("etc/a")] }],
  ["entry-order", "late metadata", { payload: [file("etc/a"), file(".peipkg/x")] }],
  ["entry-order", "unsorted metadata", { payload: [file(".peipkg/y"), file(".peipkg/x")] }],
  ["entry-repeated", "a second manifest", { entries: ([m, f]) => [m, f, m], payload: [] }],
  ["entry-repeated", "a file and a directory", { payload: [file("etc/a"), { name: "etc/a/", type: "5" }] }],
  ["entry-beneath-non-directory", "under a link", { payload: [link("x"), file("etc/l/a")] }],
  ["entry-beneath-non-directory", "under a file", { payload: [file("etc/a"), file("etc/a/b")] }],
  ...["/etc/a", "etc/../a", "./etc/a", "etc//a", "etc/a/", "etc/a\\b", "etc/\x1b", "etc/\x7f", "etc/e\u0301", ".peipkg"]
    .map((path) => ["path-invalid", JSON.stringify(path), one(path)]),
  ["path-invalid", "bad UTF-8", one(Buffer.from("etc/\xff", "latin1"))],
  ["path-invalid", "a long component", long(`etc/${"é".repeat(128)}`)],
  ["path-invalid", "a long path", long(`etc${`/${"a".repeat(255)}`.repeat(16)}`)],
  ["path-invalid", "a deep path", long(`etc${"/a".repeat(256)}`)],
  ...["/etc/a", "../../etc", "..", "../tmp/x", "../conf/peipkg", "", "a\\b", "other/../a"]
    .map((target) => ["link-target", JSON.stringify(target), { payload: [link(target)] }]),
  ["link-target", "its own mount point", { payload: [link("../run"), { name: "run/", type: "5" }] }],
  ["files-mismatch", "an unlisted file", { entries: (all) => [...all, file("usr/share/b")] }],
  ["files-mismatch", "a missing file", { entries: (all) => all.slice(0, 2) }],
  ["files-mismatch", "another size", { entries: ([m, f, a]) => [m, f, { ...a, body: "hi" }] }],
  ["files-mismatch", "unsorted records", { payload: [file("etc/b"), file("etc/a")] }],
  ["file-hash-mismatch", "other content", { entries: ([m, f, a]) => [m, f, { ...a, body: "jello" }] }],
  ["size-installed-mismatch", "a wrong sum", { manifest: { size_installed: 6 } }],
  ["field-value", "another hash algorithm", { filesJson: { algorithm: "md5" } }],
  ["schema-version", "files.json 2", { filesJson: { schema_version: 2 } }],
  ["schema-version", "manifest 2", { manifest: { schema_version: 2 } }],
  ["manifest-newline", "no newline", { manifest: (text) => text.trim() }],
  ["manifest-newline", "two newlines", { manifest: (text) => `${text}\n` }],
  ["json-syntax", "a byte-order mark", { manifest: (text) => `\ufeff${text}` }],
  ["json-syntax", "a lone surrogate", { manifest: swap('"test"', '"\\ud800"') }],
  ["json-duplicate-key", "an escaped repeat", { manifest: swap("{", '{"n\\u0061me":"x",') }],
  ["json-too-deep", "65 levels", { manifest: swap("{", `{"x":${"[".repeat(64)}${"]".repeat(64)},`) }],
  ...["5e0", "5.0", "-5", '"5"', "18446744073709551616"]
    .map((n) => ["field-type", `size ${n}`, { manifest: swap('"size_installed":5', `"size_installed":${n}`) }]),
  ...["name", "version", "architecture", "dependencies", "conflicts", "size_installed", "build"]
    .map((key) => ["field-missing", `no ${key}`, { manifest: { [key]: undefined } }]),
  ["name-invalid", "a capital", { manifest: { name: "Demo" } }],
  ["version-invalid", "no revision", { manifest: { version: "1.0" } }],
  ["architecture-invalid", "a hyphen", { manifest: { architecture: "x86-64" } }],
  ["constraint-invalid", "an operator", { manifest: { conflicts: [{ name: "aa", constraint: "^1" }] } }],
  ["relation-arch", "a qualifier", { manifest: { dependencies: [{ name: "aa", arch: "x86_64" }] } }],
  ["relation-order", "unsorted", { manifest: { dependencies: names("bb", "aa") } }],
  ["relation-order", "repeated", { manifest: { provides: names("aa", "aa") } }],
  ["field-value", "an escape in the description", { manifest: { description: "\x1b[2J" } }],
  ...["\u202e", "\u2066", "\u0085", "\n"]
    .map((mark) => ["field-value", `${escape(mark)} in the description`, { manifest: { description: `a${mark}b` } }]),
  ["field-value", "a javascript homepage", { manifest: { homepage: "javascript:alert(1)" } }],
  ["field-value", "an unknown side effect", { manifest: { side_effects: ["toString"] } }],
  ["field-value", "a repeated side effect", { manifest: { side_effects: ["man-db", "man-db"] } }],
  ["field-value", "a local time", build("2026-12-01T00:00:00+00:00")],
  ["field-value", "30 February", build("2026-02-30T00:00:00Z")],
  ["field-value", "a padded descriptor", { manifest: sd("usr/share/a", "AQ==") }],
  ["field-value", "a long descriptor", { manifest: sd("usr/share/a", "A".repeat(87_384)) }],
  ["sd-override-target", "no such path", { manifest: sd("etc/none") }],
  ["sd-override-target", "a link", { manifest: sd("etc/l"), payload: [link("a")] }],
  ["signature-not-last", "an entry after it", { after: [file("usr/share/z")] }],
  ["signature-malformed", "no JSON", { envelope: () => "{" }],
  ["signature-malformed", "an extra field", { envelope: { note: "" } }],
  ["signature-malformed", "a short signature", { envelope: { signature: "AAAA" } }],
  ["signature-schema-version", "version 2", { envelope: { schema_version: 2, note: "" } }],
  ["signature-algorithm", "rsa", { envelope: { algorithm: "rsa" } }],
]

test.each(RULES)("%s: %s", (code, _, bend) => {
  expect(thrown(() => read(bentPackage(bend))).code).toBe(code)
})

describe("a header's checksum", () => {
  const withChecksum = (spell) => {
    const tar = bentTar()
    tar.write(spell(tar.toString("latin1", 148, 154)), 148, "latin1")
    return zstdCompressSync(tar)
  }
  test.each(["#\0 ", "# \0", "0#\0"])("may be spelled %j", (form) => {
    expect(read(withChecksum((sum) => form.replace("#", sum))).manifest.name).toBe("demo")
  })
  test.each(["#\0\0", "#  ", "0# ", "00#", " #\0", "000001\0 "])("is refused as %j", (form) => {
    const bytes = withChecksum((sum) => form.replace("#", sum))
    expect(thrown(() => read(bytes)).code).toBe("tar-checksum")
  })
})

test.each([
  ["unknown fields", { manifest: swap("{", '{"x":[1e400,-0.5,"\\ud83d\\ude00\\\\ud800"],') }],
  ["a dash, an accent and an emoji", { manifest: { description: "Café — 🍎" } }],
  ["a link to debug data", { payload: [link("../usr/lib/debug/a")] }],
  ["later metadata", { payload: [file(".peipkg/sbom"), file("etc/a")] }],
  ["extra closing blocks", { end: Buffer.alloc(10_240) }],
  ["the longest component", long(`etc/${"a".repeat(255)}`)],
  ["a link into another package", { payload: [link("../usr/lib/x86_64-linux-peios/a")] }],
  ["an overridden directory", { manifest: sd("usr/share/") }],
])("accepts %s", (_, bend) => {
  expect(read(bentPackage(bend)).manifest.name).toBe("demo")
})

test.each([
  ["entries", { payload: [link("a", "etc/l"), link("a", "etc/m")] }, 2],
  ["relations", { manifest: { conflicts: names("aa", "bb") } }, 2],
  ["replaces", { manifest: { replaces: names("aa", "bb") } }, 2],
  ["sd_overrides", { manifest: sd("usr/share/a") }, 1],
  ["manifest_bytes", { manifest: (text) => text.padStart(900) }, 900],
  ["files_json_bytes", { filesJson: (text) => text.padStart(900) }, 900],
  ["envelope_bytes", { envelope: (text) => text.padStart(900) }, 900],
  ["decompressed_bytes", {}, bentTar().length],
])("the limit %s is exact", (limit, bend, amount) => {
  const within = (value) =>
    read(bentPackage(bend), { limits: { ...DEFAULT_LIMITS, [limit]: value } })
  expect(within(amount).manifest.name).toBe("demo")
  expect(thrown(() => within(amount - 1))).toMatchObject({
    code: "limit-exceeded",
    details: { limit },
  })
})

test("the index's sizes bound the work", () => {
  const bytes = bentPackage()
  const sizes = { size_compressed: bytes.length, size_installed: 5 }
  const smaller = { ...sizes, size_compressed: bytes.length - 20 }
  expect(thrown(() => read(bytes, { sizes: smaller })).code).toBe("compressed-size-exceeded")
  const zeros = zstdCompressSync(Buffer.alloc(2 ** 24))
  const bomb = Buffer.concat([bytes, ...Array(64).fill(zeros)])
  const honest = { ...sizes, size_compressed: bomb.length }
  expect(thrown(() => read(bomb, { sizes: honest })).code).toBe("decompressed-size-exceeded")
})

describe.each([
  ["node", nodeEngine],
  ["portable", portableEngine],
])("zstd framing on the %s engine", (_, engine) => {
  const tar = bentTar({ payload: [file("etc/a", { body: "abcdefg".repeat(99) })] })
  const good = zstdCompressSync(tar)
  const summed = (bytes) =>
    zstdCompressSync(bytes, { params: { [constants.ZSTD_c_checksumFlag]: 1 } })
  const flipLast = (bytes) => Buffer.concat([bytes.subarray(0, -1), Buffer.of(~bytes.at(-1))])

  test.each([
    ["zstd-corrupt", "an empty file", Buffer.alloc(0)],
    ["zstd-corrupt", "a plain tar", tar],
    ["zstd-corrupt", "truncation", good.subarray(0, -1)],
    ["zstd-corrupt", "a wrong checksum", flipLast(summed(tar))],
    ["zstd-trailing-data", "one more byte", Buffer.concat([good, Buffer.of(0)])],
    [
      "zstd-trailing-data",
      "a skippable frame",
      Buffer.concat([good, Buffer.from("502a4d1800000000", "hex")]),
    ],
    ["limit-exceeded", "a 256 MiB window", Buffer.from("28b52ffd0090010000", "hex")],
  ])("%s: %s", (code, _, bytes) => {
    expect(thrown(() => readPackage(engine, [bytes])).code).toBe(code)
  })

  test.each([7, 31, 45, 1001])("accepts checksummed frames split at %i", (at) => {
    const frames = [summed(tar.subarray(0, at)), summed(tar.subarray(at))]
    expect(readPackage(engine, frames).manifest.name).toBe("demo")
  })
})

test.each([
  ["x86_64", "bin/a"],
  ["x86_64", "usr/sbin/a"],
  ["x86_64", "usr/lib/a"],
  ["x86_64", "usr/lib/aarch64-linux-peios/a"],
  ["x86_64", "usr/share/libx.so.1"],
  ["x86_64", "usr/bin"],
  ["x86_64", "var/lib/a"],
  ["x86_64", "var/lib/peipkg/db.sqlite-wal/"],
  ["x86_64", "conf/peipkg/evil.repo"],
  ["noarch", "usr/lib/x86_64-linux-peios/a"],
  ["noarch", "usr/lib/modules/6/a.ko"],
  ["noarch", "opt/libx.a"],
  ["noarch", "usr/lib/debug/usr/bin/a.debug"],
  ["x86_64", "usr/src/linux/a"],
  ["noarch", "tmp"],
  ["noarch", "tmp/a"],
  ["noarch", "run/lock/"],
  ["noarch", "usr/share/plugin.so"],
  ["x86_64", "usr/share/module.ko"],
])("layout: a %s package may not hold %s", (architecture, path) => {
  expect(thrown(() => checkLayout(architecture, entriesOf({ [path]: "" }))).code).toBe("layout")
})

test("the base filesystem and debug packages are permitted, and need no side effect", () => {
  const base = { "dev/": "", "proc/": "", "run/": "", "sys/": "", "tmp/": "", "usr/src/": "" }
  expect(() => checkLayout("noarch", entriesOf({ ...base, "usr/src/debug/a.c": "" }))).not.toThrow()
  const debug = entriesOf({ "usr/lib/debug/usr/lib/x86_64-linux-peios/liba.so.1.debug": "" })
  expect(() => checkLayout("x86_64", debug)).not.toThrow()
  expect(sideEffectsFor(debug)).toEqual([])
})

test("drop-in directories take files only in subdirectories", () => {
  const check = (path, content = "") =>
    checkDropIns(entriesOf({ [path]: content }), ["etc/site/x.d"])
  for (const path of ["etc/sudoers.d/a", "etc/site/x.d/a", "etc/cron.d", "etc/site"]) {
    expect(thrown(() => check(path)).code).toBe("drop-in-directory")
    expect(thrown(() => check(path, "-> a")).code).toBe("drop-in-directory")
  }
  expect(() => check("etc/sudoers.d/peios-repo/a")).not.toThrow()
})
