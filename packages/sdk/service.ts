import { type Report, Reporter, warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { printable } from "@peipkg/text"
import { decode } from "@peipkg/text/schema"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { call, type Operation } from "@peipkg/plan/call"
import { OpenOptions } from "./open_options.ts"
import { operations } from "./operations.ts"
import { loadPlugins } from "./plugins/load.ts"
import { scriptDefaults } from "./script.ts"
import { buildServices } from "./services.ts"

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

const SKIPPED = "the host's plugins were skipped (--no-plugins)"

/** Loads the plugins and builds the services; gives the root, and the function that runs an operation on it. */
export function connect(
  options: OpenOptions,
): Effect.Effect<
  { root: string; run: <A>(operation: Operation<A>) => Effect.Effect<A, PeipkgError> },
  PeipkgError,
  Scope.Scope
> {
  return Effect.gen(function* () {
    yield* attempt(() => decode(OpenOptions, options, "the options"))
    const defaults = scriptDefaults()
    const {
      root = "/",
      authoriser,
      hostConfig,
      noPlugins,
      onProgress,
    } = { ...defaults, ...options }
    const sources = [...(defaults.plugins ?? []), ...(options.plugins ?? [])]
    const plugins = yield* loadPlugins({ plugins: sources, hostConfig, noPlugins })
    const { provide, services } = yield* buildServices(
      root,
      plugins,
      noPlugins ? SKIPPED : undefined,
    )
    const provided = [services, yield* Effect.context<never>()].find((context) =>
      context.mapUnsafe.has(Reporter.key),
    )
    const listeners = {
      authoriser,
      onProgress: onProgress ?? (provided ? Context.get(provided, Reporter) : printWarning),
    }
    const run = <A>(operation: Operation<A>): Effect.Effect<A, PeipkgError> =>
      provide(call(listeners, operation))
    if (plugins.hostFailure)
      yield* run(warn("host-config", `${plugins.hostFailure.message}; going on without it`))
    return { root, run }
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
