import { execFileSync } from "node:child_process"
import { readdirSync } from "node:fs"
import { gzipSync } from "node:zlib"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { serve } from "@peipkg/test/servers"
import { failedTransfer, memorySpool, noise, transfer } from "@peipkg/test/transfers"
import { describe, expect, it, vi } from "vitest"
import { download, fileFetcher } from "./mod.ts"

const FILE = "0123456789"
const offsetOf = ({ headers }) => Number(/\d+/.exec(headers.range)?.[0] ?? 0)
const into = (spool, url, options) =>
  download(url, spool, { maxBytes: 10, allowInsecure: true, ...options })

/** Downloads FILE after `held`, and gives the offsets that were asked for. */
async function offsets(held, handle, options) {
  const { url, requests } = await serve((request, response, count) =>
    handle(response, offsetOf(request), count),
  )
  let counted = 0
  const spool = memorySpool(held)
  await transfer(into(spool, url, { onBytes: (bytes) => (counted += bytes) }), options)
  expect([String(spool.bytes), counted]).toEqual([FILE, 10])
  expect(requests[0].headers["accept-encoding"]).toBe("identity")
  return requests.map(offsetOf)
}

const partial = (response, from, to = 10) =>
  response.writeHead(206, { "content-range": `bytes ${from}-${to - 1}/10` })
const ranged = (response, from) => partial(response, from).end(FILE.slice(from))

describe("over HTTP", () => {
  it("resumes", async () => {
    expect(await offsets("0123", ranged)).toEqual([4])
  })

  it("starts again when the range is ignored", async () => {
    expect(await offsets("xxxx", (response) => response.end(FILE))).toEqual([4])
  })

  it("starts again when it holds too much", async () => {
    expect(await offsets("x".repeat(11), ranged)).toEqual([0])
  })

  it("is done when the server has nothing past a whole file", async () => {
    const refuse = (response) => response.writeHead(416, { "content-range": "bytes */10" }).end()
    expect(await offsets(FILE, refuse)).toEqual([10])
  })

  it.each([
    [416, { "content-range": "bytes */3" }],
    [416, {}],
    [206, { "content-range": "bytes 2-9/10" }],
    [206, { "content-range": "pages 4-9/10" }],
    [206, { "content-range": "bytes 4-9/10", "content-encoding": "gzip" }],
  ])("starts again after %i with %j", async (status, headers) => {
    const handle = (response, from) =>
      from > 0 ? response.writeHead(status, headers).end("wrong") : response.end(FILE)
    expect(await offsets("xxxx", handle)).toEqual([4, 0])
  })

  it.each(["aws-chunked", "zstd", "br"])(
    "leaves a label of %s to the hash, and resumes",
    async (label) => {
      const handle = (response, from) => ranged(response.setHeader("content-encoding", label), from)
      expect(await offsets("0123", handle)).toEqual([4])
    },
  )

  it.each([FILE, gzipSync(FILE)])("undoes gzip only if it is there (%#)", async (body) => {
    const handle = (response) => response.setHeader("content-encoding", "gzip").end(body)
    expect(await offsets("", handle)).toEqual([0])
  })

  it.each([
    [200, {}, "<html>"],
    [200, { "content-type": "text/html" }, `\n<!DOCTYPE html>${FILE}`],
    [511, {}, ""],
  ])(
    "tells a sign-in page from a package, and keeps what it had (%#)",
    async (status, headers, page) => {
      const { url } = await serve((_, response) =>
        response.writeHead(status, { ...headers, "content-length": page.length }).end(page),
      )
      const spool = memorySpool("0123")
      const { code } = await failedTransfer(into(spool, url))
      expect([code, String(spool.bytes)]).toEqual(["web-page-received", "0123"])
    },
  )

  it("refuses a wrong range that was never asked for", async () => {
    const { url } = await serve((_, response) => ranged(response, 3))
    expect((await failedTransfer(into(memorySpool(), url))).code).toBe("response-invalid")
  })

  it("survives more short ranges than it has retries, as long as it advances", async () => {
    const handle = (response, from) => partial(response, from, from + 2).end(FILE.substr(from, 2))
    expect(await offsets("", handle, { retries: 1 })).toEqual([0, 2, 4, 6, 8])
  })

  it("resumes after a cut and after a stall", async () => {
    const handle = (response, from, count) => {
      if (count > 2) return ranged(response, from)
      partial(response, from).write(FILE.substr(from, 3), () => {
        if (count === 1) setTimeout(() => response.destroy(), 20)
      })
    }
    expect((await offsets("", handle, { idleTimeoutMs: 250 })).at(-1)).toBeGreaterThan(0)
  })

  it("gives up on a server that restarts and breaks at the same place", async () => {
    const vault = vi.fn(async () => new Response("012", { headers: { "content-length": "10" } }))
    const error = await failedTransfer(into(memorySpool(), "vault://a/b"), { schemes: { vault } })
    expect([error.code, vault.mock.calls.length]).toEqual(["network-failed", 4])
  })

  it.each([
    ["declared", (response) => response.writeHead(200, { "content-length": 11 }).flushHeaders()],
    ["undeclared", (response) => response.write(`${FILE}!`)],
  ])("stops at a %s excess without waiting for the end", async (_, handle) => {
    const { url, requests } = await serve((_, response) => handle(response))
    const spool = memorySpool()
    expect((await failedTransfer(into(spool, url))).code).toBe("response-too-large")
    expect([spool.size(), requests.length]).toEqual([0, 1])
  })

  it("passes on a full disk without retrying", async () => {
    const { url, requests } = await serve((_, response) => response.end(FILE))
    const append = () => {
      throw Object.assign(new Error("disk full"), { code: "ENOSPC" })
    }
    const error = await failedTransfer(into({ ...memorySpool(), append }, url))
    expect([error.code, requests.length]).toEqual(["no-space", 1])
  })
})

it("takes a plugin's 206 to start at the offset", async () => {
  const vault = async (_, { offset }) => new Response(FILE.slice(offset), { status: 206 })
  const spool = memorySpool("012")
  await transfer(into(spool, "vault://site/a"), { schemes: { vault } })
  expect(String(spool.bytes)).toBe(FILE)
})

describe.each([
  ["built in", {}],
  ["through fileFetcher", { schemes: { file: fileFetcher } }],
])("from a file, %s", (_, options) => {
  const content = noise(1_200_000)

  it.each([0, 1000, content.length, content.length + 1])("continues %i bytes", async (held) => {
    const dir = writeTree(scratch(), { "a b+": content })
    const spool = memorySpool(Buffer.concat([content], held))
    await transfer(into(spool, `file://${dir}/a%20b%2B`, { maxBytes: 2e6 }), options)
    expect(spool.bytes.equals(content)).toBe(true)
  })

  it("refuses all but a regular file within the limit, and leaves nothing open", async () => {
    const dir = writeTree(scratch(), { "dir/": "", large: `${FILE}!`, empty: "" })
    execFileSync("mkfifo", [`${dir}/fifo`])
    const open = () => readdirSync("/proc/self/fd").length
    const before = open()
    const codeOf = async (name) =>
      (await failedTransfer(into(memorySpool(), `file://${dir}/${name}`), options)).code
    expect(await codeOf("dir")).toBe("url-not-a-file")
    expect(await codeOf("fifo")).toBe("url-not-a-file")
    expect(await codeOf("absent")).toBe("url-not-found")
    expect(await codeOf("large/below")).toBe("url-not-found")
    expect(await codeOf("a%2Fb")).toBe("url-invalid")
    expect(await codeOf("a%00b")).toBe("url-invalid")
    expect(await codeOf("large")).toBe("response-too-large")
    await transfer(into(memorySpool(), `file://${dir}/empty`), options)
    await vi.waitUntil(() => open() <= before)
  })
})
