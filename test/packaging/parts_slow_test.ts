import { globSync, readdirSync, writeFileSync } from "node:fs"
import { STANDALONE } from "@peipkg/sdk/entries"
import { beforeAll, expect, test } from "vitest"
import { CHECKOUT, run, succeed } from "../support/command.ts"
import { consumer } from "../support/consumer.ts"
import { readmeExamples } from "../support/readme.ts"
import { scratch, writeTree } from "../support/scratch.ts"
import { npm, typeErrors } from "./project.ts"

const tarball = (name) => globSync(`${CHECKOUT}/dist/packages/peipkg-${name}-[0-9]*.tgz`)[0]
const bin = (name) => `${CHECKOUT}/node_modules/.bin/${name}`

beforeAll(() => succeed(process.execPath, [`${CHECKOUT}/tools/build/pack_all.ts`]))

test.each(STANDALONE)("the README of %s has examples, and they run", async (name) => {
  const examples = readmeExamples(name)
  expect(examples).not.toEqual([])
  for (const text of examples)
    await succeed(process.execPath, ["main.ts"], { cwd: consumer({ "main.ts": text }) })
})

test("those examples pass a consumer's type check, and a mistyped code or tag does not", async () => {
  const examples = STANDALONE.flatMap((name) =>
    readmeExamples(name).map((text, i) => [`${name}_${i}.ts`, text]),
  )
  const cwd = consumer({
    ...Object.fromEntries(examples),
    "typos.ts": `import * as Effect from "effect/Effect"
      import { type ErrorCode, PeipkgError } from "peipkg"
      import { Peipkg } from "peipkg/effect"
      const known: ErrorCode = "plan-stale"
      export const isStale = (error: unknown) => error instanceof PeipkgError && error.code === known
      export const mistyped = (error: unknown) => error instanceof PeipkgError && error.code === "plan-stael"
      const listing = Effect.flatMap(Peipkg, (peipkg) => peipkg.list())
      Effect.catchTag(listing, "StoreError", (error) => Effect.succeed(error.hint))
      Effect.catchTag(listing, "StoreEror", () => Effect.void)`,
  })
  expect(new Set((await typeErrors(cwd)).match(/^\S+\(\d+/gm))).toEqual(
    new Set(["typos.ts(6", "typos.ts(9"]),
  )
})

test("format installs from its own tarball alone", async () => {
  const cwd = writeTree(scratch(), { "package.json": '{ "type": "module" }' })
  await npm(cwd, "install", tarball("format"))
  writeFileSync(
    `${cwd}/main.ts`,
    'import { compareVersions } from "@peipkg/format"\nconsole.log(compareVersions("1-1", "2-1") < 0)',
  )
  expect([await typeErrors(cwd), await succeed(process.execPath, ["main.ts"], { cwd })]).toEqual([
    "",
    "true\n",
  ])
})

test("every package has a tarball, with types, and with the same names as peipkg's own entry", async () => {
  const names = globSync("{packages,apps}/*/mod.ts", { cwd: CHECKOUT }).map(
    (file) => file.split("/")[1],
  )
  expect(readdirSync(`${CHECKOUT}/dist/packages`)).toHaveLength(names.length)
  const cwd = writeTree(scratch(), {
    "package.json": '{ "type": "module" }',
    "all.ts": `${names.map((name, i) => `import * as m${i} from "@peipkg/${name}"\n`).join("")}
      console.log(JSON.stringify({ ${names.map((name, i) => `"${name}": Object.keys(m${i})`)} }))`,
  })
  await npm(cwd, "install", ...names.map(tarball))
  expect(await typeErrors(cwd)).toBe("")
  const exported = JSON.parse(await succeed(process.execPath, ["all.ts"], { cwd }))
  for (const name of STANDALONE)
    expect(exported[name]).toEqual(
      Object.keys(await import(`../../packages/${name}/public.ts`)).sort(),
    )
})

test.each(["format", "install", "sdk"])(
  "publint and attw find no fault with the tarball of %s",
  async (name) => {
    await succeed(bin("publint"), ["--strict", tarball(name)])
    await succeed(bin("attw"), [tarball(name), "--profile", "esm-only", "--no-definitely-typed"])
  },
)

test("a project with an Effect that peipkg cannot share is told so, and keeps the promises", async () => {
  const cwd = writeTree(scratch(), { "package.json": '{ "type": "module" }' })
  await npm(cwd, "install", "effect@3", tarball("sdk"))
  const importing = (entry) =>
    run(process.execPath, ["--input-type=module", "-e", `import "${entry}"`], { cwd })
  expect((await importing("@peipkg/sdk")).code).toBe(0)
  expect((await importing("@peipkg/sdk/effect")).stderr).toMatch(
    /this project has effect 3\.\S+ and peipkg needs/,
  )
})

test("a project with a compatible one has one copy", async () => {
  const cwd = writeTree(scratch(), { "package.json": '{ "type": "module" }' })
  await npm(cwd, "install", "effect@4", tarball("sdk"))
  expect(globSync("**/node_modules/effect/package.json", { cwd })).toHaveLength(1)
})

test("nx knows what a change affects", async () => {
  const affected = async (file) =>
    JSON.parse(
      await succeed(bin("nx"), ["show", "projects", "--affected", "--files", file, "--json"], {
        cwd: CHECKOUT,
      }),
    )
  const afterResolve = await affected("packages/resolve/resolve.ts")
  expect(afterResolve).toEqual(expect.arrayContaining(["resolve", "plan", "sdk", "cli", "e2e"]))
  expect(afterResolve).not.toContain("format")
})
