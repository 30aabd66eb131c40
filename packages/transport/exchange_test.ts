import { scratch, writeTree } from "@peipkg/test/scratch"
import { serve } from "@peipkg/test/servers"
import { failedTransfer, transfer } from "@peipkg/test/transfers"
import * as Effect from "effect/Effect"
import { describe, expect, it, vi } from "vitest"
import { fetchBytes, fetchThrough, httpFetcher, Transport } from "./mod.ts"

const get = (url, options) => fetchBytes(url, { limit: 1000, allowInsecure: true, ...options })
const redirect = (location) => async () =>
  new Response(null, { status: 302, headers: { location } })

describe("redirects", () => {
  /** `/a` leads to `/b` on the same origin, and that to another, which asks for a password. */
  async function chain() {
    const away = await serve((_, response) =>
      response.writeHead(401, { "www-authenticate": "Basic" }).end(),
    )
    const home = await serve(({ url }, response) => {
      const location = url.startsWith("/a") ? `${home.url}/b+` : `${away.url}/c?token=hush`
      response.writeHead(307, { location }).end()
    })
    const sent = () => [...home.requests, ...away.requests].map((it) => it.headers.authorization)
    return { home, sent }
  }

  it("keep a URL's password to its origin and out of errors", async () => {
    const { home, sent } = await chain()
    const error = await failedTransfer(get(`http://me:hu%40sh%@${home.host}/a`))
    const basic = `Basic ${btoa("me:hu@sh%")}`
    expect(sent()).toEqual([basic, basic, undefined])
    expect(home.requests[1].url).toBe("/b+")
    expect(JSON.stringify(error)).not.toMatch(/hush|hu%40/)
  })

  it("keep a token to its origin, and say where the answer came from", async () => {
    const { home, sent } = await chain()
    const ask = { headers: { authorization: "Bearer t" }, signal: new AbortController().signal }
    const { status, url } = await transfer(
      Effect.flatMap(Transport, (transport) =>
        Effect.promise(async () => {
          const response = await fetchThrough(transport, true)(`${home.url}/a`, ask)
          return (await response.text(), response)
        }),
      ),
    )
    expect(sent()).toEqual(["Bearer t", "Bearer t", undefined])
    expect([status, new URL(url).pathname]).toEqual([401, "/c"])
  })

  it("end", async () => {
    const error = await failedTransfer(get("vault://site/a"), { schemes: { vault: redirect("a") } })
    expect(error.code).toBe("response-invalid")
  })

  it.each(["http", "https", "vault"])("never lead from %s to a file", async (scheme) => {
    const file = `file://${writeTree(scratch(), { a: "local" })}/a`
    const schemes = { [scheme]: redirect(file) }
    expect((await failedTransfer(get(`${scheme}://site/a`), { schemes })).code).toBe("url-refused")
  })

  it("never lead from HTTPS to HTTP or to a plugin, nor to HTTP without leave", async () => {
    const { url, requests } = await serve((_, response) => response.end())
    const codeOf = async (from, to, options) => {
      const schemes = { vault: redirect(url), [from]: redirect(to) }
      return (await failedTransfer(get(`${from}://site/a`, options), { schemes })).code
    }
    expect(await codeOf("https", url)).toBe("url-refused")
    expect(await codeOf("https", "vault://site/a")).toBe("url-refused")
    expect(await codeOf("vault", url, { allowInsecure: false })).toBe("insecure-transport")
    expect(requests).toEqual([])
  })
})

describe("a plugin's scheme", () => {
  it("needs no leave, and is named if unknown", async () => {
    const fetching = get("vault://site/c++", { allowInsecure: false })
    const vault = async (url) => new Response(url.pathname)
    expect(String(await transfer(fetching, { schemes: { vault } }))).toBe("/c++")
    expect((await failedTransfer(fetching)).code).toBe("url-scheme-unknown")
  })

  it.each([
    ["answers", () => new Promise(() => {})],
    ["ends its body", async () => new Response(new ReadableStream())],
  ])("times out if it never %s", async (_, vault) => {
    const options = { schemes: { vault }, idleTimeoutMs: 10 }
    expect((await failedTransfer(get("vault://site/a"), options)).code).toBe("network-timeout")
  })

  it("is told of an interruption, and not waited for", async () => {
    let seen
    const vault = (_, { signal }) => new Promise(() => (seen = signal))
    const controller = new AbortController()
    const running = transfer(get("vault://site/a"), { schemes: { vault } }, controller.signal)
    await vi.waitUntil(() => seen, { interval: 1 })
    controller.abort()
    await expect(running).rejects.toThrow()
    expect(seen.aborted).toBe(true)
  })

  it("can build on the HTTP fetcher, which follows no redirect", async () => {
    const { url } = await serve((request, response) =>
      response.writeHead(request.url === "/a" ? 302 : 200, { location: "/b" }).end(request.url),
    )
    const [http, paths] = [httpFetcher({ env: {} }), []]
    const vault = ({ pathname }, options) => {
      paths.push(pathname)
      return http(new URL(pathname, url), options)
    }
    expect(String(await transfer(get("vault://site/a"), { schemes: { vault } }))).toBe("/b")
    expect(paths).toEqual(["/a", "/b"])
  })
})
