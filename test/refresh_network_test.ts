import { randomBytes } from "node:crypto"
import { existsSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs"
import { nativeSyscalls } from "@peipkg/linux"
import { Kernel } from "@peipkg/linux/kernel"
import * as Layer from "effect/Layer"
import { describe, expect, test, vi } from "vitest"
import { rejected } from "./support/errors.ts"
import { DEMO, forge } from "./support/forged_world.ts"
import { tool } from "./support/needs.ts"
import { startNginx } from "./support/nginx.ts"
import { serve } from "./support/servers.ts"
import { pkg, world } from "./support/world.ts"

describe.skipIf(!tool("nginx") || !tool("openssl"))("nginx", () => {
  test("sends an unchanged index once, but its word is not taken against a new signature", async () => {
    const w = await forge()
    // Within one second, and at one size, every index gets the same ETag.
    const publish = (version) => {
      w.serve({ version })
      utimesSync(`${w.repoDir()}/index/active.json`, 1000, 1000)
    }
    publish(1)
    const nginx = await startNginx(w.repoDir())
    const statuses = () =>
      nginx.log().flatMap((line) => /^(\d+) \/index\/active.json /.exec(line)?.[1] ?? [])
    await w.add({ url: nginx.http, insecure: true })
    expect(await w.system.repos.refresh()).toMatchObject([{ changed: false }])
    publish(2)
    expect(await w.system.repos.refresh()).toMatchObject([{ index_version: 2 }])
    await vi.waitFor(() => expect(statuses()).toEqual(["200", "304", "304", "200"]))

    writeFileSync(`${w.root}/var/lib/peipkg/cache/main.active.json`, "rotten")
    await w.system.repos.refresh()
    expect(await w.system.search("demo")).toHaveLength(1)
  })

  test("as a caching proxy is made to revalidate", async () => {
    const w = await forge()
    const origin = await startNginx(w.repoDir())
    const proxy = await startNginx(w.dir, {
      http: `proxy_cache_path ${w.dir}/proxied keys_zone=held:1m;`,
      extra: `location / {
        proxy_pass ${origin.http};
        proxy_cache held;
        proxy_cache_valid 200 1d;
        proxy_cache_bypass $http_pragma;
      }`,
    })
    await w.add({ url: proxy.http, insecure: true })
    w.serve({ version: 2 })
    expect(await (await fetch(`${proxy.http}/index/active.json`)).json()).toMatchObject({
      index_version: 1,
    })
    expect(await w.system.repos.refresh()).toMatchObject([{ changed: true, index_version: 2 }])
  })
})

test("a sign-in page in place of a package is called that", async () => {
  const w = await forge()
  const { url } = await serve(({ url }, response) =>
    response.end(url.startsWith("/p/") ? "<!doctype html>" : readFileSync(w.repoDir() + url)),
  )
  await w.add({ url, insecure: true })
  expect((await w.refused(DEMO)).code).toBe("web-page-received")
})

describe("downloads", () => {
  const BIG = pkg("big", { "opt/big": randomBytes(300_000).toString("hex") })

  /** A root whose kernel is bent by `calls`, with `big` on offer over HTTP. */
  async function offering(calls = {}) {
    const layer = Layer.succeed(Kernel, { ...nativeSyscalls, ...calls })
    const w = await world({ plugins: [{ name: "disk", layer }] })
    const { url, requests } = await serve(({ url }, response) =>
      response.end(readFileSync(w.repoDir() + url)),
    )
    await w.offer([BIG], { url, insecure: true })
    const packages = `${w.root}/var/lib/peipkg/cache/packages`
    return Object.assign(w, {
      fetched: () => requests.filter(({ url }) => url.startsWith("/p/")).length,
      cached: () => (existsSync(packages) ? readdirSync(packages) : []),
    })
  }

  test("that cannot fit are refused before the first request", async () => {
    const w = await offering({
      space: (fd) => ({ ...nativeSyscalls.space(fd), freeBytes: 400_000 }),
    })
    const { code, message } = await w.refused({ install: ["big"] })
    expect([code, w.fetched(), w.cached()]).toEqual(["no-space", 0, []])
    expect(message).toContain("the downloads need")
  })

  test("that fill the disk after all are removed", async () => {
    let room = Infinity
    const write = (fd, bytes) => {
      if (bytes.length > 2000 && room-- <= 0)
        throw Object.assign(new Error("full"), { code: "ENOSPC" })
      nativeSyscalls.write(fd, bytes)
    }
    const w = await offering({ write })
    room = 1
    const { code } = await rejected(w.install("big"))
    expect([code, w.fetched(), w.cached()]).toEqual(["no-space", 1, []])
  })

  test("name their package as they go", async () => {
    const [w, reports] = [await offering(), []]
    await w.system.change({ install: ["big"] }, { onProgress: (each) => reports.push(each) })
    const names = reports.filter(({ phase }) => phase === "download").map((each) => each.package)
    expect([...new Set(names)]).toEqual(["big"])
  })
})
