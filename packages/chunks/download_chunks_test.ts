import { readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { scratch } from "@peipkg/test/scratch"
import { serve } from "@peipkg/test/servers"
import { failedTransfer, memorySpool, transfer } from "@peipkg/test/transfers"
import { describe, expect, it, vi } from "vitest"
import { checkChunks } from "./mod.ts"
import { corrupt, downloading, expectContent, filledStore, uploading } from "./testing/fixtures.ts"

/** A plugin's scheme that serves `dir`, and the `[index, offset]` of each chunk asked of it. */
function vaultOf({ dir, chunks }) {
  const asked = []
  const vault = async ({ pathname }, { offset }) => {
    asked.push([chunks.findIndex(({ hash }) => pathname.endsWith(hash)), offset])
    return new Response(readFileSync(dir + pathname).subarray(offset), { status: 206 })
  }
  return { asked, transport: { schemes: { vault } } }
}

describe("stores", () => {
  it("make up for each other's missing, corrupt and overlong copies", async () => {
    const [a, b] = [scratch(), scratch()]
    const chunks = await transfer(uploading([a, b]))
    rmSync(join(a, chunks[0].hash))
    corrupt(join(a, chunks[1].hash))
    writeFileSync(join(a, chunks[2].hash), "more", { flag: "a" })
    let counted = 0
    const onBytes = (bytes) => (counted += bytes)
    const warnings = await expectContent(downloading(chunks, [a, b], { onBytes, concurrency: 1 }))
    expect(warnings).toEqual(
      [1, 2].map((i) => `the store file://${a} holds a corrupt copy of chunk ${chunks[i].hash}`),
    )
    expect(counted).toBe(chunks.reduce((sum, { size }) => sum + size, 0))

    const faults = (store) => transfer(checkChunks({ chunks, store, allowInsecure: false }))
    expect(await faults(b)).toEqual([])
    expect(await faults(a)).toMatchObject(
      ["missing", "corrupt", "corrupt"].map((problem, i) => ({ hash: chunks[i].hash, problem })),
    )
  })

  it("are asked for chunks at once, and may answer in any order", async () => {
    const { dir, chunks } = await filledStore()
    const waiting = []
    const { url } = await serve((request, response) => {
      waiting.unshift(() => response.end(readFileSync(dir + request.url)))
      if (waiting.length === chunks.length) waiting.forEach((answer) => answer())
    })
    expect(await expectContent(downloading(chunks, [url], { allowInsecure: true }))).toEqual([])
  })

  it("go to the back once they fail, with one warning", async () => {
    const { dir, chunks } = await filledStore()
    const { url, requests } = await serve((_, response) => response.writeHead(403).end())
    const options = { allowInsecure: true, concurrency: 1 }
    const warnings = await expectContent(downloading(chunks, ["oci://", url, dir], options))
    expect(warnings).toEqual([
      expect.stringContaining("passed over"),
      expect.stringContaining("403"),
    ])
    expect(requests.length).toBe(1)
  })

  it("are each quoted when none has a chunk", async () => {
    const [{ dir, chunks }, empty, looping] = [await filledStore(), scratch(), scratch()]
    const [{ host }, { hash }] = [await serve((_, response) => response.end()), chunks[1]]
    corrupt(join(dir, hash))
    symlinkSync(hash, join(looping, hash))
    const stores = [dir, empty, looping, `http://me:hush@${host}`]
    const error = await failedTransfer(downloading(chunks, stores).effect)
    expect([error.code, error.details.chunk]).toEqual(["chunk-missing", hash])
    expect(error.message).toMatch(
      RegExp(`${hash}.*corrupt copy.*lacks it.*symbolic links.*plain HTTP`),
    )
    expect(JSON.stringify(error)).not.toContain("hush")
  })

  it("are not blamed for a full disk", async () => {
    const { dir, chunks } = await filledStore()
    const append = () => {
      throw Object.assign(new Error("disk full"), { code: "ENOSPC" })
    }
    const cached = new Map([[chunks[0].hash, { ...memorySpool(), append }]])
    const { effect, warnings } = downloading(chunks, [dir], { cached })
    expect([(await failedTransfer(effect)).code, warnings]).toEqual(["no-space", []])
  })

  it("are checked no further once unreachable", async () => {
    const { chunks } = await filledStore({ chunkSize: 1000 })
    const vault = vi.fn(async () => new Response(null, { status: 403 }))
    const checking = checkChunks({ chunks, store: "vault://site", allowInsecure: false })
    const faults = await transfer(checking, { schemes: { vault } })
    expect(faults.map(({ problem }) => problem)).toEqual(chunks.map(() => "unreachable"))
    expect(vault.mock.calls.length).toBeLessThan(chunks.length)
  })
})

describe("the cache", () => {
  async function askedAfter(held) {
    const store = await filledStore()
    const cached = new Map(
      store.chunks.map(({ hash }, i) => [
        hash,
        memorySpool(held(readFileSync(join(store.dir, hash)), i)),
      ]),
    )
    const { asked, transport } = vaultOf(store)
    const download = downloading(store.chunks, ["vault://site"], { cached, concurrency: 1 })
    expect(await expectContent(download, transport)).toEqual([])
    return asked.map((request) => request.join(" from "))
  }

  it("spares whole chunks and continues partial ones", async () => {
    const held = (bytes, i) => bytes.subarray(0, [Infinity, 100, 0][i])
    expect(await askedAfter(held)).toEqual(["1 from 100", "2 from 0"])
  })

  it("is not believed, and costs no store its name", async () => {
    const held = (bytes, i) => [Buffer.alloc(bytes.length), Buffer.alloc(100), bytes][i]
    expect(await askedAfter(held)).toEqual(["0 from 0", "1 from 100", "1 from 0"])
  })
})

describe("wrong metadata", () => {
  const resized =
    (by) =>
    ([first, ...rest]) => [{ ...first, size: first.size + by }, ...rest]

  it.each([
    ["another name", (chunks) => chunks, { name: "other" }],
    ["another order", ([a, b, c]) => [a, c, b]],
    ["a chunk left out", (chunks) => chunks.slice(0, -1)],
    ["a chunk repeated", (chunks) => [...chunks, chunks[2]], { maxBytes: 1e6 }],
    ["a size too large", resized(16), { maxBytes: 1e6 }],
    ["a byte too many", (chunks) => chunks, { maxBytes: 9999 }],
  ])("with %s leaves nothing behind", async (_, bend, options) => {
    const { dir, chunks } = await filledStore()
    const { effect, cached, into } = downloading(bend(chunks), [dir], options)
    into.reset()
    expect((await failedTransfer(effect)).code).toBe("chunk-archive-mismatch")
    expect([cached.size, into.size()]).toEqual([0, 0])
  })

  it.each([
    ["no chunks", () => []],
    ["a path for a hash", () => [{ hash: "../a", size: 34 }]],
    ["an impossible size", resized(1)],
    ["sizes past the limit", resized(2 ** 40)],
  ])("with %s is refused before any request", async (_, bend) => {
    const store = await filledStore()
    const { asked, transport } = vaultOf(store)
    const { effect } = downloading(bend(store.chunks), ["vault://site"])
    const { code } = await failedTransfer(effect, transport)
    expect([code, asked]).toEqual(["chunk-archive-mismatch", []])
  })

  it("does not include hashes in capitals", async () => {
    const { dir, chunks } = await filledStore()
    const capitals = chunks.map(({ hash, size }) => ({ hash: hash.toUpperCase(), size }))
    expect(await expectContent(downloading(capitals, [dir]))).toEqual([])
  })
})
