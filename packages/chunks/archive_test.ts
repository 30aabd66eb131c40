import { execFile } from "node:child_process"
import { createCipheriv } from "node:crypto"
import { readFileSync, truncateSync } from "node:fs"
import { open } from "node:fs/promises"
import { join } from "node:path"
import { promisify } from "node:util"
import { rejected, thrown } from "@peipkg/test/errors"
import { fuzz } from "@peipkg/test/fuzz"
import { hasVectors, vector } from "@peipkg/test/needs"
import { sha256 } from "@peipkg/test/packages"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { transfer } from "@peipkg/test/transfers"
import fc from "fast-check"
import { describe, expect, it } from "vitest"
import { Decoder } from "./decode.ts"
import { encode } from "./encode.ts"
import { CIPHER, deriveKey, withLength } from "./scheme.ts"
import { downloading, filledStore } from "./testing/fixtures.ts"

function decode(name, stored, step = Infinity) {
  const pieces = []
  const decoder = new Decoder(name, (bytes) => pieces.push(bytes))
  for (const chunk of stored) {
    for (let at = 0; at < chunk.length; at += step) decoder.write(chunk.subarray(at, at + step))
    decoder.endChunk()
  }
  decoder.end()
  return Buffer.concat(pieces)
}

/** One chunk around any archive at all. */
function sealed(name, leading, content) {
  const iv = Buffer.alloc(16, 7)
  const cipher = createCipheriv(CIPHER, deriveKey(name, iv), iv)
  const archive = Buffer.concat([withLength(Buffer.from(leading)), Buffer.from(content)])
  return Buffer.concat([withLength(iv), cipher.update(archive), cipher.final()])
}

describe.skipIf(!hasVectors())("the chunks that Mono wrote", () => {
  const listing = () => JSON.parse(readFileSync(vector("chunks/chunks.json"), "utf8"))

  it("decode, and have the sizes that ours have", async () => {
    const { package: name, chunks, sha256: hash } = listing()
    const { effect, into } = downloading(chunks, [vector("chunks/store")], { name, maxBytes: 1e5 })
    await transfer(effect)
    expect(sha256(into.bytes)).toBe(hash)
    const ours = await filledStore({ name, content: into.bytes })
    expect(ours.chunks.map(({ size }) => size)).toEqual(chunks.map(({ size }) => size))
  })
})

it("decodes what it encoded, at any chunk size and in any pieces", async () => {
  const dir = scratch()
  const cases = fc.record({
    name: fc.string({ unit: "grapheme", minLength: 1 }),
    content: fc.uint8Array({ maxLength: 300, size: "max" }),
    chunkSize: fc.oneof(fc.integer({ min: 8, max: 400 }), fc.constantFrom(16, 66, Infinity)),
    step: fc.integer({ min: 1, max: 100 }),
  })
  const property = fc.asyncProperty(cases, async ({ name, content, chunkSize, step }) => {
    await using file = await open(join(writeTree(dir, { package: content }), "package"))
    const chunks = await encode(name, file, chunkSize, new AbortController().signal)
    const stored = []
    for (const chunk of chunks) stored.push(Buffer.concat(await Array.fromAsync(chunk.pieces())))
    expect(stored.map((bytes) => ({ hash: sha256(bytes), size: bytes.length }))).toMatchObject(
      chunks.map(({ hash, size }) => ({ hash, size })),
    )
    expect(chunks.length).toBe(Math.ceil((66 + content.length) / chunkSize) || 1)
    expect(decode(name, stored, step)).toEqual(Buffer.from(content))
  })
  await fc.assert(property, { seed: 7, numRuns: 50 })
})

it("notices a file that shrinks before it is uploaded", async () => {
  const path = join(writeTree(scratch(), { package: "plum" }), "package")
  await using file = await open(path)
  const [chunk] = await encode("a", file, Infinity, new AbortController().signal)
  truncateSync(path, 2)
  expect((await rejected(Array.fromAsync(chunk.pieces()))).code).toBe("chunk-source-changed")
})

it("reads a leading hash in capitals", () => {
  expect(String(decode("a", [sealed("a", sha256("plum").toUpperCase(), "plum")]))).toBe("plum")
})

it.each([
  ["another hash", sealed("a", sha256("pear"), "plum"), /add up/],
  ["a short hash", sealed("a", "abc", "plum"), /to a leading hash/],
  ["another name", sealed("b", sha256("plum"), "plum"), /not decrypt/],
  ["a cut block", sealed("a", sha256("plum"), "plum").subarray(0, -1), /chunk 1 does not decrypt/],
  ["another IV length", Buffer.alloc(50), /no 16-byte IV/],
  ["no bytes", Buffer.alloc(0), /does not decrypt/],
])("refuses a chunk with %s", (_, chunk, message) => {
  const error = thrown(() => decode("a", [chunk]))
  expect(error.code).toBe("chunk-archive-mismatch")
  expect(error.message).toMatch(message)
})

it("gives the content or a typed error for any mutated chunk", () => {
  const check = (chunk) => expect(String(decode("a", [chunk]))).toBe("plum")
  expect(fuzz([sealed("a", sha256("plum"), "plum")], check).refused).toBeGreaterThan(0)
})

it("takes an unsplit package there and back in less memory than it has bytes", async () => {
  const dir = writeTree(scratch(), { package: "", cached: "" })
  truncateSync(join(dir, "package"), 160 * 2 ** 20)
  const script = `
    import { openSync, readSync, statSync } from "node:fs"
    import { transportLayer } from "@peipkg/transport"
    import * as Effect from "effect/Effect"
    import { downloadChunks, uploadChunks } from "./mod.ts"
    const run = (effect) => Effect.runPromise(Effect.provide(effect, transportLayer()))
    const before = process.memoryUsage.rss()
    const common = { name: "large", stores: ["${dir}"], maxBytes: Infinity }
    const chunks = await run(uploadChunks({ ...common, file: "${dir}/package", chunkSize: Infinity }))
    const fd = openSync("${dir}/" + chunks[0].hash)
    const read = (into, at) => readSync(fd, into, 0, into.length, at)
    const cache = { open: () => ({ size: () => chunks[0].size, read, close() {} }) }
    let size = 0
    const into = { reset() {}, append: (bytes) => (size += bytes.length) }
    await run(downloadChunks({ ...common, chunks, cache, into }))
    console.log(JSON.stringify([size, process.resourceUsage().maxRSS * 1024 - before]))`
  const args = ["--input-type=module", "--eval", script]
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: import.meta.dirname })
  const [size, growth] = JSON.parse(stdout)
  expect(size).toBe(160 * 2 ** 20)
  expect(growth).toBeLessThan(size)
})
