import { readdirSync, readFileSync } from "node:fs"
import { buffer } from "node:stream/consumers"
import { createZstdCompress, zstdCompressSync, zstdDecompressSync } from "node:zlib"
import { bentTar, fixChecksum, paxEntry } from "@peipkg/test/bent_package"
import { rejected, thrown } from "@peipkg/test/errors"
import { fuzz, seeded } from "@peipkg/test/fuzz"
import { hasVectors, vector } from "@peipkg/test/needs"
import { buildPackage, draftOf, KEY, sha256, testKey } from "@peipkg/test/packages"
import { build } from "esbuild"
import fc from "fast-check"
import { extract } from "tar-stream"
import { describe, expect, test } from "vitest"
import { parseManifest } from "./manifest.ts"
import { checkLayout, DEFAULT_LIMITS, FileExtractor, parseJson, readPackage } from "./mod.ts"
import { nodeEngine } from "./node.ts"
import { portableEngine } from "./portable.ts"

const signedBy = (key, { digest, envelope }) =>
  envelope?.fingerprint === key.fingerprint &&
  nodeEngine.crypto.verify(key.publicKey, digest, envelope.signature)

/** The package's tree, in the notation that `buildPackage` takes. */
function treeOf(pieces, { entries }) {
  const tree = {}
  for (const { type, path, target } of entries) {
    if (type !== "file")
      tree[type === "dir" ? `${path}/` : path] = type === "dir" ? "" : `-> ${target}`
  }
  const files = entries.filter(({ type }) => type === "file")
  const extractor = new FileExtractor(nodeEngine, DEFAULT_LIMITS, files, ({ path }) => {
    const parts = []
    return {
      write: (b) => parts.push(Buffer.from(b)),
      end: () => (tree[path] = Buffer.concat(parts)),
    }
  })
  for (const piece of pieces) extractor.push(piece)
  extractor.finish()
  return tree
}

function split(bytes, seed) {
  const [next, pieces] = [seeded(seed), []]
  for (let at = 0; at < bytes.length;) pieces.push(bytes.subarray(at, (at += 1 + next(40))))
  return pieces
}

describe.skipIf(!hasVectors())("packages from the Go packer", () => {
  const dir = vector("interop/packages")
  const cases = () =>
    readdirSync(dir)
      .filter((name) => name.endsWith(".json"))
      .map((name) => JSON.parse(readFileSync(`${dir}/${name}`, "utf8")))
      .map((expected) => ({ expected, bytes: readFileSync(`${dir}/${expected.file}`) }))

  test.each([nodeEngine, portableEngine])("all read as expected on engine %#", (engine) => {
    expect(cases()).toHaveLength(14)
    for (const { expected, bytes } of cases()) {
      const contents = readPackage(engine, [bytes])
      checkLayout(contents.manifest.architecture, contents.entries)
      expect(contents.manifest).toEqual(expected.manifest)
      const entries = contents.entries.map(
        ({ path, type, size = 0, hash = null, target = null }) => ({
          path,
          type: type === "dir" ? "directory" : type,
          size,
          sha256: hash,
          link_target: target,
        }),
      )
      expect(entries).toEqual(expected.entries)
      expect(signedBy(testKey(expected.signing_key), contents)).toBe(expected.signing_key !== null)
    }
  })

  test("our tar equals theirs wherever names are short ASCII", async () => {
    const plain = cases().filter(({ expected }) => !/^(cafe|longvine|twinvine)/.test(expected.file))
    for (const { expected, bytes } of plain) {
      const files = treeOf([bytes], readPackage(nodeEngine, [bytes]))
      const signer = expected.signing_key === null ? null : testKey(expected.signing_key)
      const ours = await buildPackage({ ...expected.manifest, files, signer })
      expect(sha256(zstdDecompressSync(ours)), expected.file).toBe(expected.tar_sha256)
    }
  })
})

const name = fc.string({
  unit: fc.constantFrom("a", "-", " ", "é", "🍎", "Ａ", "x".repeat(40)),
  minLength: 1,
  maxLength: 4,
})
const trees = fc
  .array(
    fc.tuple(
      fc.array(name, { maxLength: 3 }),
      name,
      fc.oneof(fc.uint8Array({ maxLength: 1500, size: "max" }), name),
    ),
    { maxLength: 8 },
  )
  .map((items) =>
    Object.fromEntries(
      items.map(([dirs, leaf, content]) => [
        ["opt", ...dirs, `${leaf}.leaf`].join("/"),
        typeof content === "string" ? `-> ${content}` : Buffer.from(content),
      ]),
    ),
  )

test("what is packed is read back, in any pieces, and by another tar reader", async () => {
  const property = fc.asyncProperty(trees, fc.nat(), async (files, seed) => {
    const bytes = await buildPackage({ files })
    const reversed = Object.fromEntries(Object.entries(files).reverse())
    expect(await buildPackage({ files: reversed })).toEqual(bytes)
    const contents = readPackage(nodeEngine, [bytes])
    expect(signedBy(KEY, contents)).toBe(true)
    expect(readPackage(nodeEngine, split(bytes, seed))).toEqual(contents)
    expect(readPackage(portableEngine, split(bytes, seed)).entries).toEqual(contents.entries)
    expect(treeOf(split(bytes, seed), contents)).toMatchObject(files)

    const foreign = {}
    const reader = extract()
    reader.end(zstdDecompressSync(bytes))
    for await (const entry of reader) {
      const [body, { name, linkname }] = [await buffer(entry), entry.header]
      foreign[name] = linkname ? `-> ${linkname}` : body
    }
    expect(foreign).toMatchObject(files)
  })
  await fc.assert(property, { seed: 3, numRuns: 30 })
})

test("files are handed on whole, in aligned chunks, wherever they end", async () => {
  const [chunk, next] = [256 * 1024, seeded(7)]
  const sizes = [0, 1, chunk - 1, chunk, chunk + 1, 0, 2 * chunk, 2.5 * chunk, 700]
  const contentOf = (size) => Buffer.from(Array.from({ length: size }, () => next(16)))
  const files = Object.fromEntries(sizes.map((size, i) => [`opt/${i}`, contentOf(size)]))
  const bytes = await buildPackage({ files })
  const listed = readPackage(nodeEngine, [bytes]).entries.filter(({ type }) => type === "file")
  const written = []
  const extractor = new FileExtractor(nodeEngine, DEFAULT_LIMITS, listed, () => {
    const parts = (written[written.length] = [])
    return { write: (part) => parts.push(Buffer.from(part)), end() {} }
  })
  extractor.push(bytes)
  extractor.finish()
  expect(written.map((parts) => sha256(Buffer.concat(parts)))).toEqual(
    Object.values(files).map(sha256),
  )
  const leading = written.flatMap((parts) => parts.slice(0, -1).map(({ length }) => length))
  expect(leading).toEqual(Array(4).fill(chunk))
})

test("a package swapped between the passes is caught", async () => {
  const first = await buildPackage({ files: { "etc/a": "good" } })
  const second = await buildPackage({ files: { "etc/a": "evil" } })
  const contents = readPackage(nodeEngine, [first], { deferFileHashes: true })
  expect(thrown(() => treeOf([second], contents)).code).toBe("file-hash-mismatch")
  expect(thrown(() => treeOf([], contents)).code).toBe("tar-truncated")
})

test("the writer applies the layout, and infers or checks side effects", async () => {
  const library = { architecture: "x86_64", files: { "usr/lib/x86_64-linux-peios/libx.so.1": "" } }
  const { manifest } = readPackage(nodeEngine, [await buildPackage(library)])
  expect(manifest.side_effects).toEqual(["ldconfig"])
  for (const [code, fields] of [
    ["side-effect-mismatch", { ...library, side_effects: [] }],
    ["side-effect-mismatch", { side_effects: ["depmod"] }],
    ["layout", { files: { "home/a": "" } }],
    ["link-target", { files: { "etc/a": "-> /etc/b" } }],
  ]) {
    expect((await rejected(buildPackage(fields))).code).toBe(code)
  }
})

test("the zlib handle gives what the public stream gives", async () => {
  const next = seeded(5)
  const input = Buffer.from(
    Array.from({ length: 900_000 }, (_, i) => (i % 3 ? next(4) : next(256))),
  )
  const run = (open, bytes) => {
    const pieces = []
    const codec = open((piece) => pieces.push(Buffer.from(piece)))
    for (let at = 0; at < bytes.length;) codec.push(bytes.subarray(at, (at += next(300_000))))
    codec.finish()
    codec.close()
    return Buffer.concat(pieces)
  }
  const stream = createZstdCompress()
  // Two writes, since zstd compresses differently when its first call tells it the whole size.
  await new Promise((done) => stream.write(input.subarray(0, 10), done))
  const compressed = await buffer(stream.end(input.subarray(10)))
  expect(sha256(run((sink) => nodeEngine.encodeFrame(sink, 3), input))).toBe(sha256(compressed))
  expect(sha256(run((sink) => nodeEngine.decodeFrame(sink), compressed))).toBe(sha256(input))
})

test("with the portable engine, nothing comes from Node", async () => {
  const entryPoints = ["mod.ts", "portable.ts"].map((file) => `${import.meta.dirname}/${file}`)
  const result = await build({
    entryPoints,
    bundle: true,
    platform: "browser",
    write: false,
    metafile: true,
    external: ["node:*"],
    outdir: "x",
  })
  expect(Object.values(result.metafile.outputs).flatMap(({ imports }) => imports)).toEqual([])
})

test("fuzz: tar", () => {
  const path = `etc/${"é".repeat(60)}`
  const payload = [
    { name: "etc/", type: "5" },
    { name: "etc/l", type: "2", target: "a" },
    paxEntry({ path }),
    { name: "x", path, body: "hi" },
  ]
  const { refused } = fuzz([bentTar(), bentTar({ payload })], (tar) => {
    // With its checksum mended, a bent header reaches the rules behind the checksum.
    for (let at = 0; at + 512 <= tar.length; at += 512) {
      if (tar.toString("latin1", at + 257, at + 262) === "ustar") fixChecksum(tar.subarray(at))
    }
    readPackage(nodeEngine, [zstdCompressSync(tar)])
  })
  expect(refused).toBeGreaterThan(0)
})

test("fuzz: zstd", () => {
  const { refused } = fuzz([zstdCompressSync(bentTar())], (bytes) =>
    readPackage(nodeEngine, [bytes]),
  )
  expect(refused).toBeGreaterThan(0)
})

test("fuzz: JSON and manifests", () => {
  const manifest = {
    ...draftOf({ dependencies: ["aa >= 1"] }),
    size_installed: 0,
    x: ['\\"', { y: 1.5 }],
  }
  const { accepted, refused } = fuzz([`${JSON.stringify(manifest)}\n`], (bytes) => {
    parseJson(bytes, "it")
    expect(() => JSON.parse(`${bytes}`)).not.toThrow()
    parseManifest(bytes, DEFAULT_LIMITS)
  })
  expect(Math.min(accepted, refused)).toBeGreaterThan(0)
})
