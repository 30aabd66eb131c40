import { existsSync } from "node:fs"
import { resolve } from "node:path"
import { runProgram } from "@peipkg/cli"
import { installerProgram } from "./program.ts"

/** Runs `peipkg-usb`. The launcher passes the medium's directory first, since this may be running from a copy. */
export function start([directory = ".", ...argv]: readonly string[]): Promise<number> {
  const script = resolve(import.meta.dirname, "script.js")
  return runProgram(
    installerProgram(resolve(directory), existsSync(script) ? script : undefined),
    argv,
  )
}
