import { readdirSync } from "node:fs"
import { CHECKOUT, run, succeed } from "../support/command.ts"

/** A user's shell: the machine's own Node.js, and nothing that npm set for this script. */
export const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([key]) => !/^(npm_|NODE$|INIT_CWD|VITEST|NODE_ENV)/.test(key),
  ),
)
env.PATH = env.PATH.split(":")
  .filter((dir) => !dir.includes("node_modules"))
  .join(":")

export const npm = (cwd, ...args) =>
  succeed("npm", [...args, "--no-audit", "--no-fund"], { cwd, env })

/** What a strict consumer's compiler says of a project's TypeScript files. */
export async function typeErrors(cwd) {
  const sources = readdirSync(cwd).filter((name) => name.endsWith(".ts"))
  const flags = "--noEmit --strict --module nodenext --target esnext --types node".split(" ")
  const tsc = `${CHECKOUT}/node_modules/typescript/bin/tsc`
  return (await run(process.execPath, [tsc, ...flags, ...sources], { cwd })).stdout
}
