import { existsSync } from "node:fs"
import { join, resolve } from "node:path"

/** Away from CI a missing requirement skips its tests and says so; in CI it fails them. */
function available(found, what) {
  if (found) return true
  if (process.env.CI === "true") throw new Error(`${what} is missing`)
  console.warn(`Skipping the tests that need ${what}.`)
  return false
}

const VECTORS = resolve(import.meta.dirname, "../../../shared/vectors")

/** A path among the test data that other implementations wrote. */
export const vector = (...parts) => join(VECTORS, ...parts)

/** Use as `describe.skipIf(!hasVectors())`. */
export const hasVectors = () => available(existsSync(VECTORS), "../shared/vectors")

/** The full path of a program, or `undefined`. Use as `describe.skipIf(!tool("nginx"))`. */
export function tool(name) {
  const dirs = [...(process.env.PATH ?? "").split(":"), "/usr/sbin", "/sbin"]
  const path = dirs.map((dir) => resolve(dir, name)).find((candidate) => existsSync(candidate))
  return available(path !== undefined, `the program ${name}`) ? path : undefined
}
