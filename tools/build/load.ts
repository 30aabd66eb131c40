/**
 * Starts a program from `programs.cjs`, with the bytecode in `programs.cache` if that is there. V8
 * ignores bytecode from any other build of Node.js. Nothing is written at run time.
 *
 * @module
 */
import { existsSync, readFileSync } from "node:fs"
import { pathToFileURL } from "node:url"
import { Script } from "node:vm"

type Start = (argv: string[]) => Promise<number>
type Programs = Record<string, () => Promise<{ start: Start }>>

export function load(): { script: Script; programs: Programs } {
  const [filename, cache] = [`${__dirname}/programs.cjs`, `${__dirname}/programs.cache`]
  const source = `(function (module, require, __dirname, __url) {"use strict";${readFileSync(filename, "utf8")}\n})`
  const script = new Script(source, {
    filename,
    cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
  })
  const loaded = { exports: {} as { default: Programs } }
  ;(script.runInThisContext() as (...args: unknown[]) => void)(
    loaded,
    require,
    __dirname,
    pathToFileURL(filename).href,
  )
  return { script, programs: loaded.exports.default }
}

/** A plugin may have left a socket or a timer behind, which must not outlive the command. */
const LINGER_MILLISECONDS = 200

function exitOnceWritten(): void {
  process.stdout.write("", () => process.stderr.write("", () => process.exit()))
}

export async function main(name: string): Promise<void> {
  const { start } = await load().programs[name]!()
  const code = await start(process.argv.slice(2))
  // A script that `run` hosts may have set an exit code of its own.
  if (code !== 0) process.exitCode = code
  setTimeout(exitOnceWritten, LINGER_MILLISECONDS).unref()
}
