import { Listeners } from "@peipkg/plan/call"
import * as Schema from "effect/Schema"
import type { PluginSource } from "./plugins/load.ts"

/** Loading checks it, and can then name the plugin and its file. */
const pluginSource = Schema.declare((value): value is PluginSource => value !== undefined, {
  expected: "a plugin",
})

/** A mistyped `root` would mean `/`, so no unknown option is let pass. */
export const OpenOptions = Schema.Struct({
  ...Listeners.fields,
  /** The root to work on: by default the one that `peipkg run` was given, or else `/`. */
  root: Schema.optionalKey(Schema.String.check(Schema.isMinLength(1, { expected: "a path" }))),
  /** Plugins, functions that make one, or modules as host.toml names them. They follow the host's. */
  plugins: Schema.optional(Schema.Array(pluginSource)),
  /** The host's configuration file, in place of the usual one; `false` for none. */
  hostConfig: Schema.optional(Schema.Union([Schema.String, Schema.Literal(false)])),
  /** Skips the plugins that the host's configuration names. Every event then says so. */
  noPlugins: Schema.optional(Schema.Boolean),
})

/** `root: undefined` passes the type check, as an unset variable would, and is refused by `open`. */
export type OpenOptions<System = never> = Omit<typeof OpenOptions.Type, "root" | "plugins"> & {
  /** `System` is what the plugins' verbs are given. */
  readonly plugins?: readonly PluginSource<System>[] | undefined
  readonly root?: string | undefined
}
