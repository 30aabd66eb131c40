import { gzipSync, zstdCompressSync } from "node:zlib"
import { serve } from "@peipkg/test/servers"
import { failedTransfer, transfer } from "@peipkg/test/transfers"
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import { describe, expect, it } from "vitest"
import { fetchBytes, fetchDocument, rememberingOutages, withFallback } from "./mod.ts"

const get = (url, options) => fetchBytes(url, { limit: 1000, allowInsecure: true, ...options })
const answering = (status, headers, body) =>
  serve((_, response) => response.writeHead(status, headers).end(body))

describe("a document", () => {
  it("is asked for with + escaped once, and revalidated on request", async () => {
    const { url, requests } = await answering(200, {}, "{}")
    expect(String(await transfer(get(`${url}/c++/1%2B2?a+b`)))).toBe("{}")
    await transfer(get(url, { fresh: true }))
    expect(requests[0].url).toBe("/c%2B%2B/1%2B2?a+b")
    expect(requests.map(({ headers }) => headers["cache-control"])).toEqual([undefined, "no-cache"])
  })

  it("needs leave to use plain HTTP", async () => {
    const { url, requests } = await answering(200)
    const error = await failedTransfer(get(url, { allowInsecure: false }))
    expect([error.code, requests.length]).toEqual(["insecure-transport", 0])
  })

  describe.each([
    ["gzip", gzipSync],
    ["zstd", zstdCompressSync],
  ])("in %s", (encoding, compress) => {
    const serving = (body) => answering(200, { "content-encoding": encoding }, body)

    it("is measured after decoding", async () => {
      const { url, requests } = await serving(compress("x".repeat(1000)))
      expect(String(await transfer(get(url)))).toBe("x".repeat(1000))
      expect(requests[0].headers["accept-encoding"]).toContain(encoding)
      expect((await failedTransfer(get(url, { limit: 999 }))).code).toBe("response-too-large")
    })

    it("must decode", async () => {
      const { url } = await serving("not compressed")
      expect((await failedTransfer(get(url))).code).toBe("response-invalid")
    })
  })

  it.each([
    ["br", "x"],
    ["aws-chunked", "x"],
    ["GZIP, aws-chunked", gzipSync("x")],
  ])("labelled %s loses only the codings that are known", async (label, body) => {
    const { url } = await answering(200, { "content-encoding": label }, body)
    expect(String(await transfer(get(url)))).toBe("x")
  })

  it("is not sent again while its validators hold", async () => {
    let etag = '"1"'
    const { url, requests } = await serve(({ headers }, response) =>
      response.writeHead(headers["if-none-match"] === etag ? 304 : 200, { etag }).end(etag),
    )
    const fetch = (validators) =>
      transfer(fetchDocument(url, { limit: 9, allowInsecure: true, validators }))
    const { validators } = await fetch()
    expect(await fetch(validators)).toEqual({ bytes: undefined, validators: { etag } })
    expect(String((await fetch({ etag: "dam\naged" })).bytes)).toBe(etag)
    etag = '"2"'
    expect(await fetch(validators)).toEqual({ bytes: Buffer.from(etag), validators: { etag } })
    expect(requests.map(({ headers }) => headers["cache-control"])).toEqual(
      Array(4).fill("no-cache"),
    )
  })

  it("is refused on its declared length, before any body", async () => {
    const { url } = await serve((_, response) =>
      response.writeHead(200, { "content-length": 1001 }).flushHeaders(),
    )
    expect((await failedTransfer(get(url))).code).toBe("response-too-large")
  })

  it("is told from a web page by its content, whatever its size and type", async () => {
    const page = await answering(200, {}, `\ufeff\n<!doctype html>${"x".repeat(5000)}`)
    expect((await failedTransfer(get(page.url, { json: true }))).code).toBe("web-page-received")
    const mislabelled = await answering(200, { "content-type": "text/html" }, "{}")
    expect(String(await transfer(get(mislabelled.url, { json: true })))).toBe("{}")
  })
})

describe("retries", () => {
  it.each([
    [404, "url-not-found", 1],
    [401, "url-unauthorised", 1],
    [403, "url-unauthorised", 1],
    [400, "http-status", 1],
    [416, "http-status", 1],
    [302, "http-status", 1],
    [429, "http-status", 4],
    [503, "http-status", 4],
  ])("status %i gives %s after %i", async (status, code, tries) => {
    const { url, requests } = await answering(status)
    expect([(await failedTransfer(get(url))).code, requests.length]).toEqual([code, tries])
  })

  it("outlast a reset, a cut body and a server error", async () => {
    const { url } = await serve(({ socket }, response, count) => {
      if (count === 1) socket.resetAndDestroy()
      else if (count === 2) response.write("ha", () => socket.destroy())
      else response.writeHead(count === 3 ? 502 : 200).end("whole")
    })
    expect(String(await transfer(get(url)))).toBe("whole")
  })

  it("back off, and obey Retry-After up to two minutes", async () => {
    const asked = ["", "soon", "2", "60", "120", new Date(Date.now() + 9e6).toUTCString()]
    const { url } = await serve((_, response, count) =>
      response.writeHead(503, { "retry-after": asked[count - 1] }).end(),
    )
    const pauses = []
    const sleep = (time) => Effect.sync(() => pauses.push(Duration.toMillis(time)))
    const recorded = Clock.clockWith((clock) =>
      Effect.provideService(
        get(url),
        Clock.Clock,
        Object.create(clock, { sleep: { value: sleep } }),
      ),
    )
    const error = await failedTransfer(recorded, { retries: 9, backoffMs: 100 })
    expect(pauses.map((ms) => Math.floor(ms / 100) * 100)).toEqual([
      100, 200, 2000, 60_000, 120_000,
    ])
    expect(error.message).toMatch(/status 503, and asks for a wait of 2\d*/)
  })

  it.each([
    ["headers", () => {}],
    ["body", (_, response) => response.write("{")],
  ])("end when the %s never come", async (_, handle) => {
    const { url } = await serve(handle)
    const error = await failedTransfer(get(url), { idleTimeoutMs: 50, retries: 1 })
    expect(error.code).toBe("network-timeout")
  })

  it.each([
    ["alone", (effect) => effect, 4],
    ["beside a mirror", withFallback, 1],
  ])("of a silent server %s are made once in a run", async (_, wrap, waits) => {
    const asked = []
    const vault = ({ host }) => (
      asked.push(host),
      host === "up" ? new Response("ok") : new Promise(() => {})
    )
    const urls = ["down/a", "down/b", "up/a", "down/c"]
    const run = rememberingOutages(
      Effect.forEach(urls, (url) =>
        Effect.match(wrap(get(`vault://${url}`)), {
          onFailure: ({ code }) => code,
          onSuccess: String,
        }),
      ),
    )
    const options = { schemes: { vault }, idleTimeoutMs: 20 }
    const timeout = "network-timeout"
    expect(await transfer(run, options)).toEqual([timeout, timeout, "ok", timeout])
    expect(asked).toEqual([...Array(waits).fill("down"), "up"])
    await transfer(run, options)
    expect(asked).toHaveLength(2 * (waits + 1))
  })

  it("are not spent on a refused connection", async () => {
    let calls = 0
    const cause = Object.assign(new Error("connect ECONNREFUSED"), { code: "ECONNREFUSED" })
    const vault = () => (calls++, Promise.reject(new TypeError("fetch failed", { cause })))
    const error = await failedTransfer(get("vault://site/a"), { schemes: { vault } })
    expect([error.code, calls]).toEqual(["network-failed", 1])
    expect(error.message).toContain("ECONNREFUSED")
  })
})
