import { dirname, resolve } from "node:path"
import { isDeepStrictEqual } from "node:util"
import type { PeipkgError } from "@peipkg/errors"
import { attemptAsync } from "@peipkg/errors/effect"
import type { Plugin, PluginFactory } from "@peipkg/plugin-api"
import { decode, type Locate, type Shape } from "@peipkg/text/schema"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { checkPlugin } from "./check.ts"
import { calling, type LoadedPlugin, pluginError, withWayPast } from "./failure.ts"
import { type Host, ModuleWithOptions, readHostConfig } from "./host_config.ts"

/** A plugin, a function that makes one, or a module by its path or npm name. */
export type PluginSource<System = never> =
  Plugin<System> | PluginFactory<never, System> | string | typeof ModuleWithOptions.Type

export interface PluginOptions {
  readonly plugins?: readonly PluginSource[] | undefined
  readonly hostConfig?: string | false | undefined
  readonly noPlugins?: boolean | undefined
}

export interface Plugins {
  /** Those that host.toml lists. */
  readonly host: readonly LoadedPlugin[]
  /** Every plugin, in order: the default ones, the host's, then the caller's. */
  readonly all: readonly LoadedPlugin[]
  /** Whether the host has, or may have, plugins that were left out. */
  readonly skipped: boolean
  /** Why host.toml could not be used, where `noPlugins` lets that pass. */
  readonly hostFailure?: PeipkgError | undefined
}

/** The module that a source names, if it is not the plugin itself. */
function moduleOf(source: unknown): Partial<typeof ModuleWithOptions.Type> {
  if (typeof source === "string") return { module: source }
  const fields = Object(source) as Record<string, unknown>
  if ("name" in fields || !("module" in fields)) return {}
  return decode(ModuleWithOptions, { ...fields, options: fields.options ?? {} }, "a plugin")
}

/** `from` is the file that names it, and `locate` finds its options there. */
async function loadPlugin(
  source: PluginSource,
  from: string,
  locate: Locate,
): Promise<LoadedPlugin> {
  const { module, options } = moduleOf(source)
  const { value, ...origin } =
    module === undefined
      ? { name: "without a name", value: source }
      : await (await import("./import_module.ts")).importDefault(module.trim(), from)

  if (typeof value !== "function") {
    const loaded = checkPlugin(value, origin)
    if (Object.keys(options ?? {}).length === 0) return loaded
    throw pluginError(
      loaded,
      "it is given options, but its module exports no function to take them",
    )
  }
  const { schema } = value as { schema?: unknown }
  // A copy, since TOML's tables have no prototype.
  const given = { ...options }
  if (Schema.isSchema(schema)) {
    decode(
      schema as unknown as Shape,
      given,
      (path) => `${locate(path)}: the options of ${origin.name}`,
    )
  }
  const make = value as PluginFactory<unknown>
  return checkPlugin(
    await calling(origin, "function", () => make(given, { directory: dirname(from) })),
    origin,
  )
}

async function inOrder<A>(
  sources: readonly A[],
  load: (source: A, index: number) => Promise<LoadedPlugin>,
): Promise<LoadedPlugin[]> {
  const loaded = []
  for (const [index, source] of sources.entries()) loaded.push(await load(source, index))
  return loaded
}

function loadHostPlugins({ file, config, locate }: Host): Promise<LoadedPlugin[]> {
  return inOrder(config.plugins ?? [], (source, index) =>
    loadPlugin(source, file, (path) => locate(["plugins", index, "options", ...path])),
  )
}

function loadSyslog(host: Host | undefined): Promise<LoadedPlugin[]> {
  return inOrder(host?.config.syslog ?? [], async (url) => {
    const { default: syslog } = await import("@peipkg/plugin-syslog")
    try {
      return { name: "syslog", plugin: syslog({ url }) }
    } catch (error) {
      throw (error as PeipkgError).about(host?.locate(["syslog"]) ?? "syslog")
    }
  })
}

/** Each is imported when its scheme is first used. */
const DEFAULTS: Plugin = {
  name: "peipkg",
  signers: {
    command: async (uri) => (await import("@peipkg/plugin-command")).default.signers.command(uri),
    pkcs11: async (uri) => (await import("@peipkg/plugin-pkcs11")).default.signers.pkcs11(uri),
  },
  hashStores: {
    oci: async (...args) => (await import("@peipkg/plugin-oci")).default.hashStores.oci(...args),
  },
}

const loadAll = Effect.fn("loadPlugins")(function* ({
  plugins = [],
  hostConfig,
  noPlugins = false,
}: PluginOptions): Effect.fn.Return<Plugins, PeipkgError> {
  const read = yield* Effect.result(
    Effect.flatMap(readHostConfig(hostConfig), (config) =>
      attemptAsync(async () => ({ config, syslog: await loadSyslog(config) })),
    ),
  )
  const hostFailure = read._tag === "Failure" ? read.failure : undefined
  if (hostFailure && !noPlugins) return yield* Effect.fail(withWayPast(hostFailure))
  const { config, syslog } =
    read._tag === "Success" ? read.success : { config: undefined, syslog: [] }

  const host =
    config && !noPlugins
      ? yield* Effect.mapError(
          attemptAsync(() => loadHostPlugins(config)),
          withWayPast,
        )
      : []
  const own = yield* attemptAsync(() =>
    inOrder(plugins, (source) => loadPlugin(source, resolve("command-line"), () => "a plugin")),
  )
  const listed = hostFailure !== undefined || (config?.config.plugins ?? []).length > 0
  const all = [{ name: DEFAULTS.name, plugin: DEFAULTS }, ...syslog, ...host, ...own]
  return { host, all, skipped: noPlugins && listed, hostFailure }
})

let ahead: { readonly options: PluginOptions; readonly plugins: Plugins } | undefined

const essentials = ({ plugins = [], hostConfig, noPlugins = false }: PluginOptions): unknown[] => [
  hostConfig,
  noPlugins,
  ...plugins,
]

export function loadPlugins(options: PluginOptions): Effect.Effect<Plugins, PeipkgError> {
  return Effect.suspend(() => {
    const kept = ahead
    ahead = undefined
    const fits = kept && isDeepStrictEqual(essentials(kept.options), essentials(options))
    return fits ? Effect.succeed(kept.plugins) : loadAll(options)
  })
}

/** The next load with these options gets the same plugins, so a verb and its plugin share their state. */
export function loadAhead(options: PluginOptions): Effect.Effect<Plugins, PeipkgError> {
  return Effect.tap(loadPlugins(options), (plugins) =>
    Effect.sync(() => (ahead = { options, plugins })),
  )
}
