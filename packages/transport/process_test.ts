import { execFile } from "node:child_process"
import { truncateSync } from "node:fs"
import { promisify } from "node:util"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { serve } from "@peipkg/test/servers"
import { expect, it } from "vitest"

/** Runs `code` in a process of its own, which must end by itself, and gives what it printed. */
async function inProcess(code) {
  const script = `
    import * as Effect from "effect/Effect"
    import { download, httpFetcher, transportLayer } from "./mod.ts"
    ${code}`
  const options = { cwd: import.meta.dirname, env: {}, timeout: 60_000 }
  const args = ["--input-type=module", "--eval", script]
  return JSON.parse((await promisify(execFile)(process.execPath, args, options)).stdout)
}

it("reads a large file in little memory, and loads no HTTP library for it", async () => {
  const file = `${writeTree(scratch(), { large: "" })}/large`
  truncateSync(file, 2 ** 29)
  const { size, kibibytes, loaded } = await inProcess(`
    import { createRequire } from "node:module"
    let size = 0
    const spool = { size: () => size, append: (bytes) => (size += bytes.length) }
    const reading = download("file://${file}", spool, { maxBytes: Infinity })
    await Effect.runPromise(Effect.provide(reading, transportLayer()))
    const modules = [...process.moduleLoadList, ...Object.keys(createRequire("/").cache)]
    const loaded = modules.filter((name) => /undici|NativeModule (http|tls)$/.test(name))
    console.log(JSON.stringify({ size, kibibytes: process.resourceUsage().maxRSS, loaded }))`)
  expect([size, loaded]).toEqual([2 ** 29, []])
  expect(kibibytes).toBeLessThan(150 * 1024)
})

it("lets the process end while a connection is kept alive", async () => {
  const { url, server } = await serve((_, response) => response.end("1"))
  server.keepAliveTimeout = 600_000
  const printed = await inProcess(`
    const options = { signal: new AbortController().signal, offset: 0 }
    console.log(await (await httpFetcher()(new URL("${url}"), options)).text())`)
  expect(printed).toBe(1)
})
