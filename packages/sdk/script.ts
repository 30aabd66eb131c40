import { existsSync } from "node:fs"
import { resolve } from "node:path"

import { SystemError } from "@peipkg/errors"
import type { OpenOptions } from "./service.ts"

/** On the global object, since a script loads its own copy of the library. */
const DEFAULTS = Symbol.for("peipkg/script-defaults")
const shared = globalThis as { [DEFAULTS]?: OpenOptions }

/** What `open` uses for the options that a script leaves out. */
export function scriptDefaults(): OpenOptions {
  return shared[DEFAULTS] ?? {}
}

/**
 * Runs a TypeScript or JavaScript file in this process, as if it were the program. It can import
 * `peipkg` from any directory, and finds its arguments in `process.argv`.
 */
export async function runScript(
  file: string,
  args: readonly string[],
  defaults: OpenOptions,
): Promise<void> {
  const path = resolve(file)
  if (!existsSync(path)) throw new SystemError("file-not-found", `there is no script ${path}`)
  const { importFile } = await import("./plugins/hooks.ts")
  shared[DEFAULTS] = defaults
  process.argv = [process.execPath, path, ...args]
  await importFile(path)
}
