import { tool } from "@peipkg/test/needs"
import { startNginx } from "@peipkg/test/nginx"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { createCertificate } from "@peipkg/test/servers"
import { startTinyproxy } from "@peipkg/test/tinyproxy"
import { failedTransfer, memorySpool, noise, transfer } from "@peipkg/test/transfers"
import { describe, expect, it } from "vitest"
import { download, fetchBytes } from "./mod.ts"

const INDEX = JSON.stringify({ packages: Array(500).fill("plumd") })
const PACKAGE = noise(300_000)
const site = (options) =>
  startNginx(writeTree(scratch(), { "index.json": INDEX, "c++.peipkg": PACKAGE }), options)
const index = (base) => fetchBytes(`${base}/index.json`, { limit: 1e4, allowInsecure: true })
const hasNginx = tool("nginx") && tool("openssl")

describe.skipIf(!hasNginx)("nginx over TLS", () => {
  it("compresses documents, and serves ranges of packages as they are", async () => {
    const { https, env, log } = await site()
    expect(String(await transfer(index(https), { env }))).toBe(INDEX)
    for (const held of [0, 1234, PACKAGE.length]) {
      const spool = memorySpool(PACKAGE.subarray(0, held))
      const options = { maxBytes: PACKAGE.length, allowInsecure: false }
      await transfer(download(`${https}/c++.peipkg`, spool, options), { env })
      expect(spool.bytes.equals(PACKAGE)).toBe(true)
    }
    await expect
      .poll(log)
      .toEqual([
        "200 /index.json gzip -",
        "200 /c%2B%2B.peipkg - -",
        "206 /c%2B%2B.peipkg - bytes=1234-",
        "416 /c%2B%2B.peipkg - bytes=300000-",
      ])
  })

  it("is followed in a redirect, but not down to HTTP", async () => {
    const extra = `
      location /moved/ { return 301 /index.json; }
      location /down/ { return 302 http://$host:$server_port/index.json; }`
    const { https, env } = await site({ extra })
    expect(String(await transfer(index(`${https}/moved`), { env }))).toBe(INDEX)
    expect((await failedTransfer(index(`${https}/down`), { env })).code).toBe("url-refused")
  })

  it("is trusted only through a named authority", async () => {
    const { https, http, env } = await site()
    const extra = { NODE_EXTRA_CA_CERTS: env.SSL_CERT_FILE }
    expect(String(await transfer(index(https), { env: extra }))).toBe(INDEX)
    expect((await failedTransfer(index(https))).code).toBe("tls-failed")
    const plain = await failedTransfer(index(http.replace("http", "https")), { env })
    expect(plain.message).toContain("does not speak HTTPS")
    const absent = { SSL_CERT_FILE: `${scratch()}/absent` }
    const error = await failedTransfer(index(https), { env: absent })
    expect(error.code).toBe("tls-authorities-unreadable")
  })

  it("is refused under another name", async () => {
    const { https, env } = await site({ certificate: createCertificate("DNS:other.test") })
    expect((await failedTransfer(index(https), { env })).code).toBe("tls-failed")
  })
})

describe.skipIf(!hasNginx || !tool("tinyproxy"))("tinyproxy", () => {
  it("tunnels HTTPS and relays HTTP, each by its own variable", async () => {
    const [{ https, http, env }, proxy] = [await site(), await startTinyproxy()]
    const through = async (base, variables) => {
      const before = proxy.requests().length
      expect(String(await transfer(index(base), { env: { ...env, ...variables } }))).toBe(INDEX)
      return proxy.requests().slice(before)
    }
    const [tunnel, relay] = [[`CONNECT ${new URL(https).host}`], [`GET ${http}/index.json`]]
    expect(await through(https, { https_proxy: proxy.url })).toEqual(tunnel)
    expect(await through(https, { HTTPS_PROXY: proxy.host })).toEqual(tunnel)
    expect(await through(https, { all_proxy: proxy.url })).toEqual(tunnel)
    expect(await through(http, { HTTP_PROXY: proxy.url })).toEqual(relay)
    expect(await through(https, { http_proxy: proxy.url })).toEqual([])
    expect(await through(https, { https_proxy: proxy.url, NO_PROXY: "a.test, 127.0.0.1" })).toEqual(
      [],
    )
    expect(await through(http, { http_proxy: proxy.url, no_proxy: "*" })).toEqual([])
  })

  it("does not weaken the check of a certificate", async () => {
    const { https, env } = await site({ certificate: createCertificate("DNS:other.test") })
    const https_proxy = (await startTinyproxy()).url
    for (const variables of [{ https_proxy }, { https_proxy, ...env }]) {
      expect((await failedTransfer(index(https), { env: variables })).code).toBe("tls-failed")
    }
  })

  it("gets its password, which no error shows", async () => {
    const { https, http, env } = await site()
    const { host } = await startTinyproxy({ login: ["me", "right"] })
    const as = (login) => ({ env: { ...env, all_proxy: `http://${login}${host}` } })
    for (const base of [https, http]) {
      expect(String(await transfer(index(base), as("me:right@")))).toBe(INDEX)
      expect((await failedTransfer(index(base), as(""))).code).toBe("proxy-failed")
    }
    for (const login of ["me:hush@", "me:hush%ff%@", "me:hush/@"]) {
      const error = await failedTransfer(index(https), as(login))
      expect([error.code, JSON.stringify(error).includes("hush")]).toEqual(["proxy-failed", false])
    }
  })
})
