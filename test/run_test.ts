import { expect, test } from "vitest"
import { commandOn } from "./support/command.ts"
import { writeTree } from "./support/scratch.ts"
import { filesIn } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

async function scripting(files) {
  const w = await world()
  await w.offer([pkg("aa")])
  writeTree(w.dir, files)
  return Object.assign(w, { run: (...args) => commandOn(w)(["run", ...args], { cwd: w.dir }) })
}

/** A script that installs `aa`, and does `meanwhile` as staging starts. */
const installing = (meanwhile, before = "") => `import { open } from "peipkg"
  ${before}
  const system = await open()
  let done = false
  const onProgress = ({ phase }) => { if (phase === "stage" && !done) { done = true; ${meanwhile} } }
  await system.change({ install: ["aa"] }, { onProgress })`

test("run takes TypeScript from any directory, with its arguments and exit code", async () => {
  const w = await scripting({
    "flow.ts": `import { open, type Plan } from "peipkg"
      await using system = await open()
      const plan: Plan = await system.plan({ install: [process.argv[2]] })
      await system.apply(plan)
      console.log(process.argv.slice(2).join(" "))
      process.exitCode = 7`,
  })
  expect(await w.run("flow.ts", "aa", "--json", "-x")).toMatchObject({
    code: 7,
    stdout: "aa --json -x\n",
    stderr: "",
  })
  expect(filesIn(w.root)).toEqual({ "usr/share/aa/version": "1" })
  expect(await w.run("flow.ts", "zz")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error \[package-not-found\]/),
  })
})

test.each([
  [
    "main.ts",
    '#!/usr/bin/env -S peipkg run\nimport { other } from "./helper.js"\nconsole.log(import.meta.main, other)',
    "true false",
  ],
  ["main.mjs", "console.log(import.meta.main)", "true"],
  ["main.cjs", 'console.log(typeof require("peipkg").open)', "function"],
  [
    "main.ts",
    'import { fakeKernelLayer } from "peipkg/fake-kacs"\nconsole.log(typeof fakeKernelLayer)',
    "function",
  ],
])("%s is the main module, and finds what it imports (%#)", async (file, text, printed) => {
  const w = await scripting({
    [file]: text,
    "helper.ts": "export const other: boolean = import.meta.main",
  })
  expect(await w.run(file)).toMatchObject({ code: 0, stdout: `${printed}\n`, stderr: "" })
})

test.each([
  ["const n: number = 1\n\nthrow new Error(`oops ${n}`)", /\/bug\.ts:3: oops 1/],
  [
    'setInterval(() => {}, 1000)\nvoid Promise.reject(new Error("unawaited"))',
    /\/bug\.ts:2: unawaited/,
  ],
  ["await new Promise(() => {})", /: bug\.ts: it awaits something that never settles/],
  ['import "./absent.ts"', /: bug\.ts: Cannot find module '.*absent\.ts'.*/],
])("a script's own fault is placed, with no stack trace (%#)", async (text, told) => {
  const { code, stderr } = await (await scripting({ "bug.ts": text })).run("bug.ts")
  expect(stderr).toMatch(
    RegExp(`^error \\[script-failed\\].*${told.source}\nCorrect the script\\.\n$`),
  )
  expect(code).toBe(1)
})

test.each([
  ["Ctrl-C", 'process.kill(process.pid, "SIGINT")', 130],
  ["a crash elsewhere in the script", 'setImmediate(() => { throw new Error("oops") })', 1],
])("%s rolls a script's transaction back", async (_, meanwhile, code) => {
  const w = await scripting({ "flow.ts": installing(meanwhile) })
  expect((await w.run("flow.ts")).code).toBe(code)
  expect([filesIn(w.root), await w.system.history()]).toMatchObject([
    {},
    [{ state: "rolled-back" }],
  ])
})

test("a script that listens for a signal deals with it itself", async () => {
  const listening = 'process.on("SIGINT", () => console.log("heard"))'
  const w = await scripting({
    "flow.ts": installing('process.kill(process.pid, "SIGINT")', listening),
  })
  expect(await w.run("flow.ts")).toMatchObject({ code: 0, stdout: "heard\n" })
  expect(await w.installed()).toEqual(["aa 1-1"])
})
