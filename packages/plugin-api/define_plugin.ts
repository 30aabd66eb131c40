import { decode } from "@peipkg/text/schema"
import type * as Schema from "effect/Schema"
import type { Plugin } from "./plugin.ts"

/**
 * A plugin factory whose options are checked against `schema`. A mistyped one is named, with its
 * line in host.toml, so that it cannot be ignored in silence.
 *
 * ```ts
 * export default definePlugin(Schema.Struct({ greeting: Schema.String }), ({ greeting }) => ({
 *   name: "greeter",
 *   beforeTransaction: () => console.log(greeting),
 * }))
 * ```
 */
export function definePlugin<Options, Written, Made extends Plugin>(
  schema: Schema.Codec<Options, Written>,
  make: (options: Options, context: { readonly directory: string }) => Made,
): ((options: Written, context?: { readonly directory: string }) => Made) & {
  readonly schema: Schema.Codec<Options, Written>
} {
  const factory = (options: Written, context = { directory: process.cwd() }): Made =>
    make(decode(schema, options, "the plugin's options"), context)
  return Object.assign(factory, { schema })
}
