import { spawn } from "node:child_process"
import { writeFileSync } from "node:fs"
import { join, resolve } from "node:path"

export const CHECKOUT = resolve(import.meta.dirname, "../..")
export const PEIPKG = join(CHECKOUT, "tools/bin/peipkg")

/** Runs a program to its end. The promise also carries the `child`. */
export function run(program, args, { input = "", ...options } = {}) {
  const child = spawn(program, args, options)
  const output = { stdout: "", stderr: "" }
  for (const name of ["stdout", "stderr"])
    child[name]?.on("data", (bytes) => (output[name] += bytes))
  child.stdin?.on("error", () => {})
  if (input !== null) child.stdin?.end(input)
  const ended = new Promise((done, fail) => {
    child.on("error", fail).on("close", (code, signal) => done({ code, signal, ...output }))
  })
  return Object.assign(ended, { child, output })
}

/** Like `run`, but a failure fails the test, and the result is standard output. */
export async function succeed(program, args, options) {
  const { code, stdout, stderr } = await run(program, args, options)
  if (code !== 0)
    throw new Error(`${program} ${args.join(" ")} ended with ${code}:\n${stderr}${stdout}`)
  return stdout
}

/** The flags that give the command a fixed clock, since the vectors have fixed dates. */
export function clockFlags(dir, time = "2026-12-20T12:00:00Z") {
  const file = join(dir, `clock-${Date.parse(time)}.mjs`)
  writeFileSync(file, `export default { name: "clock", clock: () => new Date("${time}") }\n`)
  return ["--plugin", file]
}

/** The built command, on one root. */
export function commandOn({ dir, root }) {
  const global = ["--root", root, ...clockFlags(dir)]
  return Object.assign((args, options) => run(PEIPKG, [...global, ...args], options), { global })
}

export async function until(condition) {
  while (!condition()) await new Promise((done) => setTimeout(done, 2))
}
