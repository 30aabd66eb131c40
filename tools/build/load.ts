/**
 * Starts a program from `programs.cjs`, or a query from the smaller `queries.cjs`, with the bytecode
 * beside it if that is there. V8 ignores bytecode from any other build of Node.js. Nothing is written at run time.
 *
 * @module
 */
import { existsSync, readFileSync } from "node:fs"
import { pathToFileURL } from "node:url"
import { Script } from "node:vm"

type Start = (argv: string[]) => Promise<number>
type Programs = Record<string, () => Promise<{ start: Start }>>

/** Node takes some milliseconds to load each of these, and a query uses none. */
const DEFERRED = /^node:(?:crypto|zlib|fs\/promises|timers\/promises)$/

/** Like `require`, but one of those is loaded only when something is taken from it. */
function requireOnUse(name: string): unknown {
  if (!DEFERRED.test(name)) return require(name)
  let loaded: object | undefined
  const module = (): object => (loaded ??= require(name) as object)
  return new Proxy(
    {},
    {
      get: (_, key) => Reflect.get(module(), key),
      ownKeys: () => Reflect.ownKeys(module()),
      getOwnPropertyDescriptor: () => ({ enumerable: true, configurable: true }),
    },
  )
}

export function load(bundle: "programs" | "queries"): { script: Script; programs: Programs } {
  const [filename, cache] = [`${__dirname}/${bundle}.cjs`, `${__dirname}/${bundle}.cache`]
  const source = `(function (module, require, __dirname, __url) {"use strict";${readFileSync(filename, "utf8")}\n})`
  const script = new Script(source, {
    filename,
    cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
  })
  const loaded = { exports: {} as { default: Programs } }
  ;(script.runInThisContext() as (...args: unknown[]) => void)(
    loaded,
    requireOnUse,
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

/** Whether a command line surely needs nothing that `queries.cjs` leaves out. */
function isQuery([word = "", ...rest]: readonly string[]): boolean {
  if (word === "--root") return isQuery(rest.slice(1))
  if (word === "--json") return isQuery(rest)
  const offered = rest.some((each) => /^--?(?:available|upgrad)/.test(each))
  return ["list", "files", "owns", "why", "history", "--help"].includes(word) && !offered
}

export async function main(name: string): Promise<void> {
  const argv = process.argv.slice(2)
  const { programs } = load(name === "cli" && isQuery(argv) ? "queries" : "programs")
  const { start } = await programs[name]!()
  const code = await start(argv)
  // A script that `run` hosts may have set an exit code of its own.
  if (code !== 0) process.exitCode = code
  setTimeout(exitOnceWritten, LINGER_MILLISECONDS).unref()
}
