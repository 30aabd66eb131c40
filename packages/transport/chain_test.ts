import { freePorts, serve } from "@peipkg/test/servers"
import { failedTransfer, memorySpool, transfer } from "@peipkg/test/transfers"
import { expect, test } from "vitest"
import { download, fetchBytes } from "./mod.ts"

const get = (url) => fetchBytes(url, { limit: 100, allowInsecure: true })
const adding = (options, to = (url) => url) => ({ http: (url, { next }) => next(to(url), options) })

test("options add up along the chain, and retries and resuming stay", async () => {
  const { url, requests } = await serve((_, response, count) =>
    count === 1
      ? response.writeHead(503).end()
      : response.writeHead(206, { "content-range": "bytes 2-3/4" }).end("23"),
  )
  const schemes = [
    adding({ headers: new Headers({ "X-A": "a" }) }),
    adding({ headers: { "X-B": "b" } }),
  ]
  const spool = memorySpool("01")
  await transfer(download(url, spool, { maxBytes: 4, allowInsecure: true }), { schemes })
  expect(String(spool.bytes)).toBe("0123")
  expect(requests.map(({ headers }) => headers)).toMatchObject(
    Array(2).fill({ "x-a": "a", "x-b": "b", range: "bytes=2-" }),
  )
})

test("a redirect is a new request, and a changed origin gets no inherited secret", async () => {
  const away = await serve((_, response) => response.end("ok"))
  const home = await serve((_, response) => response.writeHead(302, { location: away.url }).end())
  const secret = {
    http: (url, { next }) =>
      next(url, url.host === home.host ? { headers: { "x-key": "hush" } } : {}),
  }
  await transfer(get(home.url), { schemes: [secret] })
  await transfer(get(home.url), { schemes: [adding({}, () => away.url), secret] })
  const keys = ({ requests }) => requests.map(({ headers }) => headers["x-key"])
  expect([keys(home), keys(away)]).toEqual([["hush"], [undefined, undefined]])
  expect(away.requests[1].headers["accept-encoding"]).toContain("gzip")
})

test("a failure beneath a wrapper keeps its code, and shows nothing that the wrapper added", async () => {
  const url = `http://127.0.0.1:${(await freePorts(1))[0]}/a`
  for (const [wrapper, cause] of [
    [adding({}, (to) => new URL("/hush/a?token=hush", to)), "ECONNREFUSED"],
    [adding({ headers: { authorization: "hush\nhush" } }), "authorization"],
  ]) {
    const error = await failedTransfer(get(url), { schemes: [wrapper] })
    expect(error).toMatchObject({ code: "network-failed", message: expect.stringContaining(cause) })
    expect(JSON.stringify(error)).not.toContain("hush")
  }
})
