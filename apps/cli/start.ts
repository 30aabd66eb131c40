import { PEIPKG } from "./peipkg.ts"
import { runProgram } from "./run_program.ts"

/** Runs `peipkg`, and gives its exit code. */
export function start(argv: readonly string[]): Promise<number> {
  return runProgram(PEIPKG, argv)
}
