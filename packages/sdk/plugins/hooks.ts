import { existsSync, readFileSync, realpathSync } from "node:fs"
import nodeModule, { type ResolveHookSync } from "node:module"
import { pathToFileURL } from "node:url"
import { builtName, ENTRIES } from "../entries.ts"
import { effectMismatch, effectVersionAt } from "../own_effect.ts"

const FROM_SOURCE = import.meta.url.endsWith(".ts")
const OURS = new URL(FROM_SOURCE ? "../../../" : "../", import.meta.url).href
const INSTALLED = Symbol.for("peipkg/hooks")
const MAIN = Symbol.for("peipkg/main-script")
/** A specifier that carries the file to resolve it from, since `import()` has no way to say so. */
const FROM = "peipkg-from:"
const shared = globalThis as { [MAIN]?: string }

const isOurs = (url: string): boolean =>
  (FROM_SOURCE ? ["packages/", "apps/", "node_modules/"] : ["lib/"]).some((folder) =>
    url.startsWith(OURS + folder),
  )

/** The file whose `effect` everybody imports. The first to ask decides, so that there is one copy. */
let effectHome: string | undefined
const warned = new Set<string>()

/** A project's own Effect serves peipkg too, if it can. If not, the project keeps it, and is told. */
function effectHomeFor(importer: string): string {
  const theirs =
    !isOurs(importer) && importer.startsWith("file:") ? effectVersionAt(importer) : undefined
  const mismatch = effectMismatch(theirs)
  if (mismatch === undefined) return (effectHome ??= theirs ? importer : import.meta.url)
  if (!warned.has(mismatch)) console.warn(`warning: ${mismatch}`)
  warned.add(mismatch)
  return importer
}

function entryUrl(specifier: string, importer: string): string {
  const theirs = importer.startsWith("file:") ? effectVersionAt(importer) : undefined
  const mismatch = effectMismatch(theirs)
  if (mismatch !== undefined && specifier === "peipkg/effect") throw new Error(mismatch)
  if (theirs !== undefined && mismatch === undefined) effectHome ??= importer
  return OURS + (FROM_SOURCE ? ENTRIES[specifier] : `lib/${builtName(specifier)}.js`)
}

const resolve: ResolveHookSync = (specifier, context, next) => {
  const importer = context.parentURL ?? import.meta.url
  if (specifier.startsWith(FROM)) {
    const [name, parentURL] = JSON.parse(specifier.slice(FROM.length)) as [string, string]
    return resolve(name, { ...context, parentURL }, next)
  }
  if (Object.hasOwn(ENTRIES, specifier))
    return { url: entryUrl(specifier, importer), shortCircuit: true }
  // TypeScript's own convention is to import `a.ts` as `a.js`.
  if (/^\.\.?\/.*\.m?js$/.test(specifier) && /\.m?ts$/.test(importer)) {
    const source = specifier.replace(/js$/, "ts")
    const exists = (path: string): boolean => existsSync(new URL(path, importer))
    if (!exists(specifier) && exists(source)) return next(source, context)
  }
  const isEffect = /^effect(?:\/(?!package\.json)|$)/.test(specifier)
  return next(specifier, isEffect ? { ...context, parentURL: effectHomeFor(importer) } : context)
}

/** Node strips types by itself, but not enums, and not whatever a nearby package.json calls CommonJS. */
function compile(url: string): string {
  const source = readFileSync(new URL(url), "utf8")
  const warn = process.emitWarning
  process.emitWarning = () => {}
  try {
    // Stripping leaves every line where it was.
    return nodeModule.stripTypeScriptTypes(source, { sourceUrl: url })
  } catch {
    nodeModule.setSourceMapsSupport(true)
    return nodeModule.stripTypeScriptTypes(source, {
      mode: "transform",
      sourceMap: true,
      sourceUrl: url,
    })
  } finally {
    process.emitWarning = warn
  }
}

/** Imports a script or plugin. In any directory it may be TypeScript, and import `peipkg` and `effect`. */
export function importFile(path: string, main: boolean = false): Promise<unknown> {
  if (main) shared[MAIN] = pathToFileURL(realpathSync(path)).href
  installHooks()
  return import(pathToFileURL(path).href)
}

/** Imports a package by its npm name, as the file at `from` would. */
export function importPackage(name: string, from: string): Promise<unknown> {
  installHooks()
  return import(FROM + JSON.stringify([name, pathToFileURL(from).href]))
}

function installHooks(): void {
  // Bun and Deno read TypeScript by themselves, and have no hooks: there a file needs node_modules.
  if (INSTALLED in globalThis || "Bun" in globalThis || "Deno" in globalThis) return
  Object.defineProperty(globalThis, INSTALLED, { value: true })
  nodeModule.registerHooks({
    resolve,
    load(url, context, next) {
      const theirs = /^file:.*\.m?ts$/.test(url) && !url.startsWith(`${OURS}packages/`)
      const loaded = theirs
        ? { format: "module", source: compile(url), shortCircuit: true }
        : next(url, context)
      if (url !== shared[MAIN] || loaded.format !== "module") return loaded
      // On the first line, in place of any `#!`, so that line numbers hold.
      const source = String(loaded.source).replace(/^(?:#!.*)?/, "import.meta.main = true;")
      return { ...loaded, source }
    },
  })
}
