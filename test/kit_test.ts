import { globSync, readFileSync } from "node:fs"
import { builtName, ENTRIES } from "@peipkg/sdk/entries"
import * as Effect from "effect/Effect"
import * as FileSystem from "effect/FileSystem"
import * as Layer from "effect/Layer"
import { expect, test } from "vitest"
import { EFFECT_VERSION } from "../packages/sdk/own_effect.ts"
import { CHECKOUT, PEIPKG, run, succeed } from "./support/command.ts"
import { consumer } from "./support/consumer.ts"
import { scratch, writeTree } from "./support/scratch.ts"

const readJson = (path) => JSON.parse(readFileSync(`${CHECKOUT}/${path}`, "utf8"))
const root = readJson("package.json")

test("package.json exports each entry, and asks for the Effect that the code does", () => {
  for (const [specifier, source] of Object.entries(ENTRIES)) {
    expect(root.exports[specifier.replace("peipkg", ".")]).toEqual({
      types: `./dist/types/${source.replace(/ts$/, "d.ts")}`,
      default: `./dist/lib/${builtName(specifier)}.entry.js`,
    })
  }
  expect(root.dependencies.effect).toBe(`^${EFFECT_VERSION}`)
})

test("no packages depend on each other in a circle", () => {
  const manifests = globSync("{packages,apps}/*/package.json", { cwd: CHECKOUT }).map(readJson)
  const needs = new Map(
    manifests.map(({ name, dependencies = {} }) => [name, Object.keys(dependencies)]),
  )
  const isFree = ([, needed]) => !needed.some((name) => needs.has(name))
  for (let free; (free = [...needs].find(isFree));) needs.delete(free[0])
  expect([...needs.keys()]).toEqual([])
})

test("one error class and one service tag serve peipkg and its parts", async () => {
  const cwd = consumer({
    "main.js": `import { PeipkgError } from "peipkg"
      import * as whole from "peipkg/effect"
      import { AuditSink } from "peipkg/audit"
      import { FormatError } from "peipkg/format"
      import { Transport } from "peipkg/transport"
      console.log(PeipkgError.isPrototypeOf(FormatError), AuditSink === whole.AuditSink, Transport === whole.Transport)`,
  })
  expect(await succeed(process.execPath, ["main.js"], { cwd })).toBe("true true true\n")
})

test("a script swaps the host's files by layer", async () => {
  const { Peipkg } = await import("@peipkg/sdk/effect")
  const { layer } = await import("@effect/platform-node/NodeFileSystem")
  const dir = writeTree(scratch(), {
    "real.toml": 'name = "aa"\nversion = "1-1"\narchitecture = "noarch"',
    "files/opt/a": "",
  })
  const redirect = (real) => ({
    ...real,
    open: (path) => real.open(path.replace("vault:", `${dir}/`)),
  })
  const files = Layer.effect(FileSystem.FileSystem, Effect.map(FileSystem.FileSystem, redirect))
  const request = { source: `${dir}/files`, manifest: "vault:real.toml", output: dir }
  const packing = Effect.flatMap(Peipkg, (peipkg) => peipkg.pack(request))
  const peipkg = Peipkg.layer({ root: `${dir}/root`, hostConfig: false, onProgress() {} })
  const { manifest } = await Effect.runPromise(
    Effect.provide(packing, peipkg.pipe(Layer.provide(files), Layer.provide(layer))),
  )
  expect(manifest.name).toBe("aa")
})

/** A project whose own Effect has this version, and says so when it is loaded. */
function projectWithEffect(version, script) {
  const real = `${CHECKOUT}/node_modules/effect/dist`
  const wrap = (name) => [
    `node_modules/effect/${name}`,
    `export * from "${real}/${name}"\nglobalThis.theirs?.push("${name}")`,
  ]
  return writeTree(scratch(), {
    "node_modules/effect/package.json": JSON.stringify({
      name: "effect",
      version,
      type: "module",
      exports: { "./package.json": "./package.json", "./*": "./*.js" },
    }),
    ...Object.fromEntries(globSync(["*.js", "process/*.js"], { cwd: real }).map(wrap)),
    "flow.ts": `globalThis.theirs = []\n${script}`,
  })
}

test("run shares a project's compatible Effect, and tells of one that is not", async () => {
  const ran = (version, script) =>
    run(PEIPKG, ["--root", "root", "run", "flow.ts"], { cwd: projectWithEffect(version, script) })
  expect(
    await ran("4.10.0", 'await import("peipkg/effect"); console.log(theirs.includes("Layer.js"))'),
  ).toMatchObject({
    stdout: "true\n",
    stderr: "",
  })
  expect(
    await ran(
      "3.19.0",
      'await import("peipkg"); await import("effect/Option"); console.log(theirs.join())',
    ),
  ).toMatchObject({
    stdout: "Option.js\n",
    stderr: expect.stringMatching(/^warning: this project has effect 3\.19\.0/),
  })
  expect(await ran("3.19.0", 'await import("peipkg/effect")')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("npm install effect@^4"),
  })
})
