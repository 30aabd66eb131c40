import { type Report, Reporter } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt, attemptAsync } from "@peipkg/errors/effect"
import { printable } from "@peipkg/text"
import * as is from "@peipkg/text/table"
import { rememberingOutages } from "@peipkg/transport"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { argument, callback, later, optional } from "@peipkg/plan/old_arguments"
import { call, type Listeners, type Operation } from "@peipkg/plan/call"
import { operations } from "./operations.ts"
import { loadPlugin, readHostConfig } from "./plugins/load.ts"
import type { Plugin } from "./plugins/plugin.ts"
import { scriptDefaults } from "./script.ts"
import { buildServices } from "./services.ts"

export interface OpenOptions extends Listeners {
  /** The root to work on: by default the one that `peipkg run` was given, or else `/`. */
  readonly root?: string | undefined
  /** Plugins, or the paths of modules that export one. They follow the host's. */
  readonly plugins?: readonly (Plugin | string)[] | undefined
  /** The host's configuration file, in place of the usual one; `false` for none. */
  readonly hostConfig?: string | false | undefined
  /** Skips the plugins that the host's configuration names. Every event then says so. */
  readonly noPlugins?: boolean | undefined
}

/** The table of operations, with each result wrapped as `Kind` says. */
export type Lifted<Table, Kind extends "effect" | "promise"> = {
  readonly [Key in keyof Table]: Table[Key] extends (...args: infer Args) => Operation<infer A>
    ? (...args: Args) => Kind extends "promise" ? Promise<A> : Effect.Effect<A, PeipkgError>
    : Lifted<Table[Key], Kind>
}

/** Wraps every operation of the table, keeping its shape. */
export function lift<Kind extends "effect" | "promise">(
  run: (operation: Operation<unknown>) => unknown,
  table: object = operations,
): Lifted<typeof operations, Kind> {
  const entries = Object.entries(table).map(([key, member]: [string, object]) => [
    key,
    typeof member === "function"
      ? (...args: unknown[]) => run(member(...args) as Operation<unknown>)
      : lift(run, member),
  ])
  return Object.fromEntries(entries) as Lifted<typeof operations, Kind>
}

function printWarning(report: Report): void {
  if (report.type === "warning")
    console.warn(`peipkg: warning: ${report.message.split("\n").map(printable).join("\n")}`)
}

/** A mistyped `root` would mean `/`, so no unknown option is let pass. */
function checkOptions(options: OpenOptions): void {
  const root = is.expecting("a path", (value) => typeof value === "string" && value !== "")
  const listeners = { onProgress: optional(callback), authoriser: optional(callback) }
  is.table({
    root,
    plugins: optional(is.list(later)),
    hostConfig: later,
    noPlugins: later,
    ...listeners,
  })(options, argument("the options"))
}

/** Loads the plugins and builds the services; gives the root, and the function that runs an operation on it. */
export function connect(
  options: OpenOptions,
): Effect.Effect<
  { root: string; run: <A>(operation: Operation<A>) => Effect.Effect<A, PeipkgError> },
  PeipkgError,
  Scope.Scope
> {
  return Effect.gen(function* () {
    yield* attempt(() => checkOptions(options))
    const defaults = scriptDefaults()
    const {
      root = "/",
      authoriser,
      hostConfig,
      noPlugins,
      onProgress,
    } = { ...defaults, ...options }
    const host = yield* attempt(() => readHostConfig(hostConfig))
    const all = [
      ...(noPlugins ? [] : host.plugins),
      ...(defaults.plugins ?? []),
      ...(options.plugins ?? []),
    ]
    const plugins = yield* Effect.forEach(all, (plugin) => attemptAsync(() => loadPlugin(plugin)))
    const services = yield* buildServices(root, plugins, host.syslog)
    const provided = [services, yield* Effect.context<never>()].find((context) =>
      context.mapUnsafe.has(Reporter.key),
    )
    const listeners = {
      authoriser,
      onProgress: onProgress ?? (provided ? Context.get(provided, Reporter) : printWarning),
    }
    return {
      root,
      run: (operation) =>
        Effect.provideContext(rememberingOutages(call(listeners, operation)), services),
    }
  })
}

/** Every operation on one root, as effects that need nothing more. */
export class Peipkg extends Context.Service<Peipkg, Lifted<typeof operations, "effect">>()(
  "peipkg/Peipkg",
) {
  /** Ports that are provided to this layer replace the default ones. */
  static layer(options: OpenOptions = {}): Layer.Layer<Peipkg, PeipkgError> {
    return Layer.effect(
      Peipkg,
      Effect.map(connect(options), ({ run }) => lift<"effect">(run)),
    )
  }
}
