import { readFileSync, realpathSync, statSync } from "node:fs"
import nodeModule from "node:module"
import { dirname, resolve } from "node:path"
import { didYouMean } from "@peipkg/text"
import { causesOf, onBehalfOf, type Origin, placeOfText, pluginError } from "./failure.ts"
import { unlessStuck } from "./waiting.ts"

const SHIPPED = new Map<string, () => Promise<unknown>>([
  ["peipkg/plugins/auth", () => import("@peipkg/plugin-auth")],
  ["peipkg/plugins/policy", () => import("@peipkg/plugin-policy")],
  ["peipkg/plugins/webhook", () => import("@peipkg/plugin-webhook")],
])

const IMPORTED = /(?:from|import)\s*["'](\.[^"']+\.m?[jt]s)["']/g
const EXPORTED = /"(?:import|default)"\s*:\s*"(\.[^"]+)"/g

/** Node gives no place for a syntax error in JavaScript, but its TypeScript parser does. */
function locatedSyntaxError(entry: string): unknown {
  const warn = process.emitWarning
  process.emitWarning = () => {}
  try {
    const files = new Set([entry])
    for (const file of files) {
      const source = readFileSync(file, "utf8")
      const isManifest = file.endsWith("/package.json")
      if (!isManifest)
        nodeModule.stripTypeScriptTypes?.(source, { mode: "transform", sourceUrl: file })
      for (const [, path = ""] of source.matchAll(isManifest ? EXPORTED : IMPORTED)) {
        files.add(fileAt(resolve(dirname(file), path)) ?? entry)
      }
    }
    return undefined
  } catch (error) {
    return error
  } finally {
    process.emitWarning = warn
  }
}

function loadFailure(origin: Origin, cause: unknown): Error {
  const problem = `it failed to load: ${causesOf(cause)}`
  const missing = /^Cannot find (?:package|module) '(?:[^']*\/)?([^'/]+)'/.exec(
    causesOf(cause),
  )?.[1]
  if (missing) return pluginError(origin, problem, cause, placeOfText(origin.file, missing))
  const located =
    cause instanceof SyntaxError && origin.file?.match(/\.[cm]?[jt]s$|\/package\.json$/)
      ? locatedSyntaxError(origin.file)
      : undefined
  return pluginError(origin, problem, located ?? cause)
}

function fileAt(path: string): string | undefined {
  try {
    return statSync(path).isFile() ? realpathSync(path) : undefined
  } catch {
    return undefined
  }
}

/** For messages: the file that an npm name leads to, or else its package.json, if it is installed. */
function fileOfPackage(name: string, from: string): string | undefined {
  const { resolve: find } = nodeModule.createRequire(from)
  try {
    return find(name)
  } catch {
    // It may export to `import` alone.
    const manifest = `${/^(?:@[^/]*\/)?[^/]*/.exec(name)?.[0]}/package.json`
    return find
      .paths(name)
      ?.map((folder) => fileAt(resolve(folder, manifest)))
      .find(Boolean)
  }
}

/** A module that was compiled to CommonJS has its default export one level further down. */
function defaultOf(module: unknown): unknown {
  const value = (module as { default?: { __esModule?: boolean; default?: unknown } }).default
  return value?.__esModule && value.default ? value.default : value
}

/** The default export of a shipped plugin, a file or an npm package, as the file `from` names it. */
export async function importDefault(
  name: string,
  from: string,
): Promise<Origin & { readonly value: unknown }> {
  const shipped = SHIPPED.get(name)
  if (shipped) return { name, value: defaultOf(await shipped()) }
  if (name.startsWith("peipkg/")) {
    throw pluginError({ name }, `peipkg ships no such plugin${didYouMean(name, SHIPPED.keys())}`)
  }

  const path = resolve(dirname(from), name)
  const file = fileAt(path)
  const mayBePackage = /^[@\w][^:]*$/.test(name)
  const origin = { name, file: file ?? (mayBePackage ? fileOfPackage(name, from) : undefined) }
  if (origin.file === undefined) {
    const own = SHIPPED.has(`peipkg/plugins/${name}`)
      ? `; peipkg's own is "peipkg/plugins/${name}"`
      : ""
    const problem = `there is no such file${mayBePackage ? " or npm package" : ""}${own}`
    throw pluginError(origin, problem, undefined, path)
  }
  const { importFile, importPackage } = await import("./hooks.ts")
  const module = await unlessStuck(() =>
    onBehalfOf(origin, () => (file ? importFile(file) : importPackage(name, from))),
  ).catch((cause: unknown) => {
    throw loadFailure(origin, cause)
  })
  return { ...origin, value: defaultOf(module) }
}
