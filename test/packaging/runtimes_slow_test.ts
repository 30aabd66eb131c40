import { readFileSync, writeFileSync } from "node:fs"
import { encodePublicKey } from "@peipkg/crypto"
import { build } from "esbuild"
import { describe, expect, test } from "vitest"
import { bentPackage } from "../support/bent_package.ts"
import { newPage, WEB_TYPES } from "../support/browser.ts"
import { run, succeed } from "../support/command.ts"
import { consumer } from "../support/consumer.ts"
import { forgeRepository } from "../support/forged_repository.ts"
import { tool } from "../support/needs.ts"
import { startNginx } from "../support/nginx.ts"
import { KEY } from "../support/packages.ts"
import { readmeExamples } from "../support/readme.ts"
import { scratch } from "../support/scratch.ts"

const PORTABLE = ["format", "crypto", "trust", "resolve"]

const VERIFYING = `import { verifyPackage } from "peipkg/format"
const keys = [${JSON.stringify(encodePublicKey(KEY.publicKey))}]
const bytes = Uint8Array.from(${JSON.stringify([...bentPackage()])})
const { manifest, signer } = await verifyPackage(new Blob([bytes]).stream(), { keys })
bytes[bytes.length >> 1] ^= 1
const tampered = await verifyPackage(bytes, { keys }).then(() => "accepted", (error) => error.name)
console.log(manifest.name, signer, tampered)`

/** A repository's documents are checked with `trust`, and their signer named with `crypto`. */
function trusting() {
  const dir = forgeRepository(scratch())
  const bytesOf = (path) =>
    `Uint8Array.from(${JSON.stringify([...readFileSync(`${dir}/${path}`)])})`
  const signed = (path) => `{ bytes: ${bytesOf(path)}, signature: ${bytesOf(`${path}.sig`)} }`
  return `import { fingerprint } from "peipkg/crypto"
  import { verifyDescriptor, verifyIndex } from "peipkg/trust"
  const key = ${bytesOf(`keys/${KEY.fingerprint}.pub`)}
  const trusted = verifyDescriptor(${signed("repo.json")}, { anchors: [fingerprint(key)], keys: [key] })
  const index = ${signed("index/active.json")}
  const names = verifyIndex(index, trusted).entries.names()
  index.bytes[9] ^= 1
  try { verifyIndex(index, trusted) } catch (error) { console.log(names.join(), trusted.signer, error.code) }`
}

/** Each with what it prints. Of the READMEs' examples, those that need nothing else count too. */
const programs = () => [
  ["format", VERIFYING, `demo ${KEY.fingerprint} FormatError`],
  ["trust and crypto", trusting(), `demo ${KEY.fingerprint} signature-invalid`],
  ...PORTABLE.flatMap(readmeExamples)
    .filter((text) => !/from "(?:node:(?!assert)|peipkg"|peipkg\/testing)/.test(text))
    .map((text) => [/peipkg\/\w+/.exec(text)[0], `${text}console.log("done")`, "done"]),
]

test("resolve is among them", () => {
  expect(programs().map(([name]) => name)).toContain("peipkg/resolve")
})

const RUNTIMES = {
  "Node.js": () => [process.execPath],
  "Deno, with no permissions": () => [tool("deno"), "run", "--no-prompt"],
  Bun: () => [tool("bun"), "--no-install"],
}
const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" }

describe.each(Object.entries(RUNTIMES))("on %s", (_, commandOf) => {
  const [program, ...args] = commandOf()
  test.skipIf(!program)("format, crypto, trust and resolve run unchanged", async () => {
    const cwd = consumer()
    for (const [name, text, printed] of programs()) {
      writeFileSync(`${cwd}/main.ts`, text)
      expect(await succeed(program, [...args, "main.ts"], { cwd, env }), name).toContain(printed)
    }
  })
})

/** As much of node:assert as the examples use. */
const ASSERT = `const ok = (value) => { if (!value) throw new Error("an assertion failed") }
const deepEqual = (a, b) => ok(JSON.stringify(a) === JSON.stringify(b))
const matches = (error, like = {}) => ok(like instanceof RegExp ? like.test(error.message) : Object.keys(like).every((key) => error[key] === like[key]))
const throws = (run, like) => { try { run() } catch (error) { return matches(error, like) } ok(false) }
const rejects = (run, like) => (run.then ? run : run()).then(() => ok(false), (error) => matches(error, like))
export default Object.assign(ok, { ok, deepEqual, equal: (a, b) => ok(a === b), match: (text, like) => ok(like.test(text)), throws, rejects })`

test.skipIf(!tool("chromium") || !tool("nginx"))("they run in a browser too", async () => {
  const cwd = consumer({ "assert.js": ASSERT, "index.html": "" })
  const page = await newPage()
  await page.goto((await startNginx(cwd, { extra: WEB_TYPES })).http)
  for (const [i, [name, contents, printed]] of programs().entries()) {
    await build({
      stdin: { contents, loader: "ts", resolveDir: cwd },
      alias: { "node:assert": `${cwd}/assert.js`, "node:assert/strict": `${cwd}/assert.js` },
      outfile: `${cwd}/${i}.js`,
      bundle: true,
      format: "esm",
      platform: "browser",
    })
    const script = `(async (lines = []) => {
      console.log = (...words) => lines.push(words.join(" "))
      await import("./${i}.js")
      return lines.join()
    })()`
    expect(await page.evaluate(script), name).toContain(printed)
  }
})

const FLOW = `import { testRepository, testSystem } from "peipkg/testing"
await using repo = await testRepository([{ name: "app", version: "1-1", files: { "usr/bin/app": "hi" } }])
await using system = await testSystem({ repositories: [repo] })
await system.change({ install: ["app"] })
console.log((await system.verify()).ok, (await system.list()).map(({ name }) => name).join())`

test.skipIf(!tool("bun"))("the whole SDK runs on Bun", async () => {
  const cwd = consumer({ "flow.ts": FLOW })
  expect(await succeed(tool("bun"), ["--no-install", "flow.ts"], { cwd, env })).toBe("true app\n")
})

test.skipIf(!tool("deno"))("and on Deno, given its permissions", async () => {
  const cwd = consumer({ "flow.ts": FLOW })
  expect(await run(tool("deno"), ["run", "-A", "flow.ts"], { cwd, env })).toMatchObject({
    stdout: "true app\n",
  })
})
