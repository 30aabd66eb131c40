import { existsSync } from "node:fs"
import { testRepository, testSystem } from "@peipkg/testing"
import { expect, test } from "vitest"
import { PEIPKG, run } from "./support/command.ts"
import { scratch, writeTree } from "./support/scratch.ts"
import { pkg } from "./support/world.ts"

test("a plugin's stray failures warn, with their place, and a script's own still ends it", async () => {
  await using repo = await testRepository([pkg("aa")])
  const dir = writeTree(scratch(), {
    "site.mjs": `Promise.reject(new Error("early"))
      const pause = () => new Promise((resolve) => setTimeout(resolve, 1))
      export default {
        name: "site",
        approve: () => (void Promise.reject(new Error("unawaited")), pause()),
        audit: () => (setTimeout(() => { throw new Error("late") }), pause()),
      }`,
    "script.mjs": `import { open } from "peipkg"
      const system = await open()
      await system.repos.add({ name: "main", url: "${repo.url}", anchors: ["${repo.fingerprint}"] })
      console.log((await system.change({ install: ["aa"] })).txn_id)
      Promise.reject(new Error("mine"))`,
  })
  const peipkg = (...args) =>
    run(PEIPKG, ["--root", `${dir}/root`, "--plugin", `${dir}/site.mjs`, ...args])
  const script = await peipkg("run", `${dir}/script.mjs`)
  expect(script).toMatchObject({ code: 1, stdout: "1\n" })
  expect(script.stderr).toMatch(/script-failed.*mine/)

  const { code, stderr } = await peipkg("uninstall", "-y", "aa")
  expect(code).toBe(0)
  for (const [message, line] of Object.entries({ early: 1, unawaited: 5, late: 6 }))
    expect(stderr).toContain(`it left a failure uncaught: ${message} (${dir}/site.mjs:${line})`)
})

test("a sink that is given up on does not keep a script alive", async () => {
  const script = `import { within } from "${new URL("../packages/sdk/plugins/waiting.ts", import.meta.url)}"
    import { createServer } from "node:net"
    const hang = () => new Promise(() => (setInterval(() => {}, 1000), createServer().listen(0, "127.0.0.1")))
    await within(50, new AbortController().signal, hang).catch(({ message }) => console.log(message))`
  expect(await run(process.execPath, ["--input-type=module", "-e", script])).toMatchObject({
    code: 0,
    stdout: "no answer in 0.05 seconds\n",
  })
})

test("an npm plugin may be compiled to CommonJS; a broken one names its line and the way past", async () => {
  const dir = writeTree(scratch(), {
    "node_modules/compiled/index.js":
      'exports.__esModule = true; exports.default = { name: "compiled" }',
    "node_modules/broken/package.json":
      '{ "type": "module", "exports": { "import": "./main.js" } }',
    "node_modules/broken/main.js": "\nexport default {,}",
    "npm.toml": 'plugins = ["compiled", "broken"]',
    "options.toml": 'plugins = ["peipkg/plugins/auth"]',
  })
  const recover = (file) =>
    run(PEIPKG, ["--root", `${dir}/root`, "recover"], {
      env: { ...process.env, PEIPKG_HOST_CONFIG: `${dir}/${file}` },
    })
  expect((await recover("npm.toml")).stderr).toMatch(/broken\/main\.js:2\)\n.*--no-plugins/)
  expect((await recover("options.toml")).stderr).toMatch(/rules is missing\n.*--no-plugins/)
})

test("a sink that is down while an image is built gets those events later", async () => {
  await using repo = await testRepository([pkg("aa")])
  const dir = writeTree(scratch(), {
    "system.toml": `schema = 1
      arch = "x86_64"
      source_date = "2026-12-01T00:00:00Z"
      repository = [{ name = "main", base_url = "${repo.url}", trust_anchors = ["${repo.fingerprint}"] }]
      package = [{ name = "aa" }]`,
  })
  const collector = { up: false, got: [] }
  const audit = (event) =>
    collector.up ? collector.got.push(event) : Promise.reject(new Error("down"))
  await using system = await testSystem({ plugins: [{ name: "site", audit }] })
  await system.compose.build(`${dir}/system.toml`, { out: `${dir}/image` })
  expect(existsSync(`${dir}/image/var/log/peipkg/outbox`)).toBe(false)

  collector.up = true
  await system.repos.add({ name: "main", url: repo.url, anchors: [repo.fingerprint] })
  expect(collector.got).toEqual(system.events)
  expect(collector.got.map(({ type }) => type)).toContain("peipkg.install")
})
