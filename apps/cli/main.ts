import { PEIPKG } from "./peipkg.ts"
import { runProgram } from "./run_program.ts"

const code = await runProgram(PEIPKG, process.argv.slice(2))
// A script that `run` hosts may have set an exit code of its own.
if (code !== 0) process.exitCode = code
