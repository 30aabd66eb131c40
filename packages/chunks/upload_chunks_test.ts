import { readdirSync, readFileSync, statSync } from "node:fs"
import { join } from "node:path"
import { sha256 } from "@peipkg/test/packages"
import { scratch } from "@peipkg/test/scratch"
import { serve } from "@peipkg/test/servers"
import { failedTransfer, transfer } from "@peipkg/test/transfers"
import { expect, it } from "vitest"
import { directoryWriter } from "./directory_writer.ts"
import { uploading } from "./testing/fixtures.ts"

it("fills every directory, new ones too, with files named by their hashes", async () => {
  const stores = [scratch(), join(scratch(), "a b/c")]
  const chunks = await transfer(uploading(stores))
  for (const dir of stores) {
    const hashes = readdirSync(dir).map((name) => [name, sha256(readFileSync(join(dir, name)))])
    expect(hashes.toSorted()).toEqual(chunks.map(({ hash }) => [hash, hash]).toSorted())
  }
})

it("leaves a new store readable by a server, whatever the umask", async () => {
  const [dir, umask] = [join(scratch(), "new"), process.umask(0o077)]
  const [{ hash }] = await transfer(uploading([dir])).finally(() => process.umask(umask))
  expect([dir, join(dir, hash)].map((path) => statSync(path).mode & 0o777)).toEqual([0o755, 0o644])
})

it("has a directory refuse a chunk whose hash is wrong", async () => {
  const dir = scratch()
  const chunk = { hash: sha256("plum"), size: 4, pieces: () => [Buffer.from("pear")] }
  expect((await failedTransfer(directoryWriter(dir).put(chunk))).code).toBe("chunk-upload-refused")
  expect(readdirSync(dir)).toEqual([])
})

it("says that a web server is read-only, before it writes anywhere", async () => {
  const [dir, { url, requests }] = [scratch(), await serve((_, response) => response.end())]
  const { code } = await failedTransfer(uploading([dir, url], { allowInsecure: true }))
  expect([code, readdirSync(dir), requests]).toEqual(["hash-store-read-only", [], []])
})

it.each([
  [{ chunkSize: 0 }, "chunk-size-invalid"],
  [{ chunkSize: 1.5 }, "chunk-size-invalid"],
  [{ chunkSize: 1, content: Buffer.alloc(100_000) }, "chunk-size-invalid"],
  [{ stores: [] }, "hash-store-invalid"],
  [{ stores: ["oci://registry.test"] }, "hash-store-invalid"],
  [{ stores: ["oci://registry.test/Chunks"] }, "hash-store-invalid"],
])("refuses bad options, case %#", async (options, code) => {
  expect((await failedTransfer(uploading([scratch()], options))).code).toBe(code)
})

it("refuses what is not a file", async () => {
  const dir = scratch()
  expect((await failedTransfer(uploading([dir], { file: dir }))).code).toBe("io-error")
  expect((await failedTransfer(uploading([dir], { file: `${dir}/a` }))).code).toBe("file-not-found")
})
