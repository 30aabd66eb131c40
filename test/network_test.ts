import { randomBytes } from "node:crypto"
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { transportLayer } from "@peipkg/transport"
import { describe, expect, test } from "vitest"
import { commandOn } from "./support/command.ts"
import { rejected } from "./support/errors.ts"
import { tool } from "./support/needs.ts"
import { startNginx } from "./support/nginx.ts"
import { buildPackage, KEY, sha256 } from "./support/packages.ts"
import { writeTree } from "./support/scratch.ts"
import { serve } from "./support/servers.ts"
import { startTinyproxy } from "./support/tinyproxy.ts"
import { filesIn } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

const anchors = [KEY.fingerprint]

/** A published repository, and an empty root that has not added it yet. */
async function published(specs) {
  const origin = await world()
  await origin.offer(specs)
  return Object.assign(await world(), { origin, site: origin.repoDir() })
}

/** Serves a directory; `bend` may answer a request itself by returning true. */
const serveSite = (site, bend = () => false) =>
  serve(async (request, response) => {
    if (await bend(request, response)) return
    try {
      response.end(readFileSync(site + decodeURIComponent(request.url)))
    } catch {
      response.writeHead(404).end()
    }
  })

describe.skipIf(!tool("nginx") || !tool("tinyproxy") || !tool("openssl"))("nginx over TLS", () => {
  test("installs through a proxy, compressed, resuming a partial download", async () => {
    const spec = pkg("fig++", { "opt/fig": randomBytes(50_000).toString("hex") })
    const w = await published([spec])
    const [nginx, proxy] = [await startNginx(w.site), await startTinyproxy()]
    const env = { PATH: process.env.PATH, https_proxy: proxy.url }
    const add = ["repo", "add", "main", nginx.https, "--anchor", KEY.fingerprint]
    expect((await commandOn(w)(add, { env })).stderr).toContain("[tls-failed]")
    expect((await commandOn(w)(add, { env: { ...env, ...nginx.env } })).code).toBe(0)

    const bytes = await buildPackage(spec)

    writeTree(w.root, {
      [`var/lib/peipkg/cache/packages/${sha256(bytes)}.peipkg.part`]: bytes.subarray(0, 1000),
    })
    expect(
      (await commandOn(w)(["install", "-y", "fig++"], { env: { ...env, ...nginx.env } })).code,
    ).toBe(0)
    expect(filesIn(w.root)).toEqual(spec.files)
    expect(nginx.log()).toEqual(
      expect.arrayContaining([
        "200 /index/active.json gzip -",
        "206 /p/fig%2B%2B/1-1/fig%2B%2B_1-1_noarch.peipkg - bytes=1000-",
      ]),
    )
    expect(proxy.requests()).toContain(`CONNECT ${new URL(nginx.https).host}`)
  })
})

test("plain HTTP needs its flag and warns each time; a password appears nowhere", async () => {
  const w = await published([pkg("aa")])
  const server = await serveSite(w.site)
  const url = server.url.replace("//", "//ann:hunter2@")
  expect((await rejected(w.system.repos.add({ name: "main", url, anchors }))).code).toBe(
    "insecure-transport",
  )
  expect(server.requests).toEqual([])
  await w.system.repos.add({ name: "main", url, anchors, insecure: true })
  await w.install("aa")
  expect(w.warned()).toEqual(["insecure-transport", "insecure-transport"])
  expect(server.requests.at(-1).headers.authorization).toBe(`Basic ${btoa("ann:hunter2")}`)
  expect(JSON.stringify([w.events, w.warnings, await w.system.repos.list()])).not.toContain(
    "hunter2",
  )
})

test("packages download side by side, once, and again if the cache is damaged", async () => {
  const w = await published([pkg("aa"), pkg("bb"), pkg("cc")])
  const together = Promise.withResolvers()
  let asked = 0
  const server = await serveSite(w.site, async ({ url }) => {
    if (!url.startsWith("/p/")) return
    if (++asked === 3) together.resolve()
    await together.promise
  })
  await w.system.repos.add({ name: "main", url: server.url, anchors, insecure: true })
  await w.install("aa", "bb", "cc")
  await w.change({ undo: "last" })
  const cache = `${w.root}/var/lib/peipkg/cache/packages`
  writeFileSync(`${cache}/${readdirSync(cache)[0]}`, "damaged")
  await w.install("aa", "bb", "cc")
  expect(asked).toBe(4)
})

test("a mirror stands in for a missing or tampered origin, and nothing unverified is cached", async () => {
  const w = await published([pkg("aa")])
  cpSync(w.site, `${w.dir}/mirror`, { recursive: true })
  const [origin, mirror] = [await serveSite(w.site), await serveSite(`${w.dir}/mirror`)]
  await w.system.repos.add({ name: "main", url: origin.url, anchors, insecure: true })
  writeFileSync(`${w.site}/p/aa/1-1/aa_1-1_noarch.peipkg`, "tampered")
  expect((await w.refused({ install: ["aa"] })).code).toBe("package-hash-mismatch")
  expect(readdirSync(`${w.root}/var/lib/peipkg/cache/packages`)).toEqual([])

  w.configure("settings.toml", `[repos.main]\nmirrors = ["${mirror.url}/"]`)
  rmSync(`${w.site}/repo.json`)
  await w.system.repos.refresh()
  await w.install("aa")
  expect(w.warned().filter((code) => code === "trying-mirror")).toHaveLength(2)
})

test("a silent origin costs one wait, however many packages its mirror then serves", async () => {
  const [origin, names] = [await world(), ["aa", "bb", "cc", "dd", "ee"]]
  await origin.offer(names.map((name) => pkg(name)))
  const impatient = { name: "impatient", layer: transportLayer({ env: {}, idleTimeoutMs: 1000 }) }
  const w = await world({ plugins: [impatient] })
  const primary = await serveSite(origin.repoDir(), ({ url }) => url.startsWith("/p/"))
  await w.system.repos.add({ name: "main", url: primary.url, anchors, insecure: true })
  w.configure(
    "settings.toml",
    `parallel_downloads = 1\n[repos.main]\nmirrors = ["${(await serveSite(origin.repoDir())).url}"]`,
  )
  await w.install(...names)
  expect(await w.installed()).toHaveLength(5)
  expect(primary.requests.filter(({ url }) => url.startsWith("/p/"))).toHaveLength(1)
})

test("a sign-in page in place of a package is called one, and an object store's label is ignored", async () => {
  const w = await published([pkg("aa")])
  let signedIn = false
  const server = await serveSite(w.site, ({ url }, response) => {
    response.setHeader("content-encoding", url.startsWith("/p/") ? "zstd" : "aws-chunked")
    return (
      url.startsWith("/p/") && !signedIn && response.end("<!DOCTYPE html><title>Sign in</title>")
    )
  })
  await w.system.repos.add({ name: "main", url: server.url, anchors, insecure: true })
  expect((await w.refused({ install: ["aa"] })).code).toBe("web-page-received")
  signedIn = true
  await w.install("aa")
  expect(await w.installed()).toEqual(["aa 1-1"])
})

test("a signature from another generation is fetched again, but not for ever", async () => {
  const w = await published([pkg("aa")])
  const stale = readFileSync(`${w.site}/index/active.json.sig`)
  await w.origin.offer([pkg("bb")])
  let mixed = 1
  const server = await serveSite(
    w.site,
    ({ url }, response) => url === "/index/active.json.sig" && mixed-- > 0 && response.end(stale),
  )
  expect(
    await w.system.repos.add({ name: "main", url: server.url, anchors, insecure: true }),
  ).toMatchObject({ packages: 2 })
  mixed = 100
  expect([(await rejected(w.system.repos.refresh())).code, mixed]).toEqual([
    "signature-invalid",
    97,
  ])
})

test("until the descriptor verifies, only anchored keys are fetched", async () => {
  const w = await published([])
  await w.origin.system.publish.keys.add(w.site, "test:2", { key: "test:1" })
  writeFileSync(`${w.site}/repo.json.sig`, "junk")
  const server = await serveSite(w.site)
  await rejected(w.system.repos.add({ name: "main", url: server.url, anchors, insecure: true }))
  expect(server.requests.map(({ url }) => url)).toEqual([
    "/repo.json",
    "/repo.json.sig",
    `/keys/${KEY.fingerprint}.pub`,
  ])
})
