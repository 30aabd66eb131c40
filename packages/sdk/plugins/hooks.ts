import { existsSync, readFileSync, realpathSync } from "node:fs"
import { registerHooks, type ResolveHookSync, stripTypeScriptTypes } from "node:module"
import { pathToFileURL } from "node:url"

/** In the source tree and in the build, where each name that scripts may import lies. */
const ENTRIES = import.meta.url.endsWith(".ts")
  ? {
      peipkg: "../mod.ts",
      "peipkg/effect": "../effect.ts",
      "peipkg/contracts": "../contracts.ts",
      "peipkg/fake-kacs": "../../../apps/fake-kacs/mod.ts",
    }
  : {
      peipkg: "../lib/sdk.js",
      "peipkg/effect": "../lib/effect.js",
      "peipkg/contracts": "../lib/contracts.js",
      "peipkg/fake-kacs": "../lib/fake-kacs.js",
    }
const OURS = new URL(import.meta.url.endsWith(".ts") ? "../../../" : "../", import.meta.url).href
const INSTALLED = Symbol.for("peipkg/hooks")
const MAIN = Symbol.for("peipkg/main-script")
const shared = globalThis as { [MAIN]?: string }

const resolve: ResolveHookSync = (specifier, context, next) => {
  if (Object.hasOwn(ENTRIES, specifier)) {
    const { href } = new URL(ENTRIES[specifier as keyof typeof ENTRIES], import.meta.url)
    return { url: href, shortCircuit: true }
  }
  // TypeScript's own convention is to import `a.ts` as `a.js`.
  if (/^\.\.?\/.*\.m?js$/.test(specifier) && /\.m?ts$/.test(context.parentURL ?? "")) {
    const source = specifier.replace(/js$/, "ts")
    const exists = (path: string): boolean => existsSync(new URL(path, context.parentURL))
    if (!exists(specifier) && exists(source)) return next(source, context)
  }
  // Layers must be built with the Effect that runs them.
  const isEffect = /^effect(?:\/|$)/.test(specifier)
  return next(specifier, isEffect ? { ...context, parentURL: import.meta.url } : context)
}

/** Node strips types by itself, but not enums, and not whatever a nearby package.json calls CommonJS. */
function compile(url: string): string {
  const source = readFileSync(new URL(url), "utf8")
  const warn = process.emitWarning
  process.emitWarning = () => {}
  try {
    return stripTypeScriptTypes(source, { mode: "transform", sourceMap: true, sourceUrl: url })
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

function installHooks(): void {
  if (INSTALLED in globalThis) return
  Object.defineProperty(globalThis, INSTALLED, { value: true })
  registerHooks({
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
