import { existsSync } from "node:fs"
import { resolve } from "node:path"
import { runProgram } from "@peipkg/cli"
import { installerProgram } from "./program.ts"

// The launcher passes the medium's directory first, since this file may be running from a copy.
const [directory = ".", ...argv] = process.argv.slice(2)
const script = resolve(import.meta.dirname, "script.js")
const code = await runProgram(
  installerProgram(resolve(directory), existsSync(script) ? script : undefined),
  argv,
)
if (code !== 0) process.exitCode = code
