import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { afterAll, beforeAll, expect, test } from "vitest"
import { CHECKOUT, run, succeed } from "../support/command.ts"
import { scratch, writeTree } from "../support/scratch.ts"
import { env, npm, typeErrors } from "./project.ts"

const blocksOf = (page) =>
  [...readFileSync(`${CHECKOUT}/docs/${page}`, "utf8").matchAll(/^```\w+\n([^]*?)^```$/gm)].map(
    ([, body]) => body,
  )
const [manifest, firstRepository] = blocksOf("publishing.md")
const [flow, runFlow] = blocksOf("sdk.md")
const project = () =>
  writeTree(scratch(), {
    "package.json": '{ "type": "module" }',
    "hello.toml": manifest,
    "flow.ts": flow,
  })

const packed = mkdtempSync(`${tmpdir()}/peipkg-packed-`)
const tarball = (name) =>
  `${packed}/${readdirSync(packed).find((file) => new RegExp(`^${name}-\\d`).test(file))}`
beforeAll(async () => {
  // The other tests are running from dist/, which packing would otherwise build again.
  await npm(CHECKOUT, "pack", "--ignore-scripts", "--pack-destination", packed)
  await npm(CHECKOUT, "pack", "./dist", "--pack-destination", packed)
})
afterAll(() => rmSync(packed, { recursive: true }))

test.each([
  ["the tarball", "locally"],
  ["the tarball", "globally"],
  ["git", "locally"],
  ["git", "globally"],
])(
  "installed from %s, %s, it installs a package and runs the manual's script",
  async (source, how) => {
    const [cwd, prefix] = [project(), scratch()]
    const from = source === "git" ? `git+file://${CHECKOUT}` : tarball("peipkg")
    await npm(cwd, "install", from, ...(how === "globally" ? ["-g", "--prefix", prefix] : []))
    const bin = how === "globally" ? `${prefix}/bin` : `${cwd}/node_modules/.bin`
    const script = `${firstRepository}${runFlow}
    peipkg --root other repo add main repo --anchor $FINGERPRINT
    peipkg --root other install -y hello
    peipkg --root other media create stick hello
    sh stick/peipkg-usb --root third install -y --anchor $FINGERPRINT
    peipkg-fake-kacs init fake`
    expect(
      await succeed("bash", ["-euc", script], { cwd, env: { ...env, PATH: `${env.PATH}:${bin}` } }),
    ).toMatch(/\[ 'hello 1\.0-1' \][^]*Installed 1 package[^]*Installed 1 package/)
  },
)

test("the SDK package has no runtime, has types, and runs on a consumer's Node.js 24", async () => {
  const cwd = project()
  await npm(cwd, "install", `peipkg@file:${tarball("peipkg-sdk")}`)
  expect(
    readdirSync(`${cwd}/node_modules`).filter((name) => name.startsWith("node-linux")),
  ).toEqual([])

  cpSync(`${CHECKOUT}/docs/examples`, cwd, { recursive: true })
  writeTree(cwd, {
    "effectful.ts": blocksOf("sdk.md").find((body) => body.startsWith("// effectful.ts")),
    "wrong.ts": 'import { open } from "peipkg"\n;(await open()).plan({ instal: [] })',
  })
  expect(await typeErrors(cwd)).toMatch(/^wrong\.ts.*'instal' does not exist.*\n$/)

  const script = `${firstRepository}"${process.execPath}" flow.ts $FINGERPRINT`
  expect(
    await succeed("bash", ["-euc", script], {
      cwd,
      env: { ...env, PATH: `${env.PATH}:${CHECKOUT}/tools/bin` },
    }),
  ).toContain("[ 'hello 1.0-1' ]")

  const own = Number.parseInt((await succeed("node", ["--version"], { env })).slice(1))
  const { stderr } = await run(
    "node",
    ["--input-type=module", "-e", 'import { open } from "peipkg"'],
    { cwd, env },
  )
  expect(stderr.includes("peipkg needs Node.js 24 or later")).toBe(own < 24)
})
