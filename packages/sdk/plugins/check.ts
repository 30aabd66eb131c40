import type { Plugin } from "@peipkg/plugin-api"
import { callback, decodeOr, spellPath } from "@peipkg/text/schema"
import * as Layer from "effect/Layer"
import * as Schema from "effect/Schema"
import { type LoadedPlugin, type Origin, placeOfText, pluginError } from "./failure.ts"

function named<S extends Schema.Top>(value: S, pattern: RegExp, expected: string): Schema.Top {
  const wellNamed = (table: object): boolean => Object.keys(table).every((key) => pattern.test(key))
  return Schema.Record(Schema.String, value).check(Schema.makeFilter(wellNamed, { expected }))
}

const member = Schema.optional(callback())
const bySchemes = Schema.optional(
  named(
    callback(),
    /^[a-z][a-z\d+.-]*$/,
    "an object of functions by lowercase scheme, without the colon",
  ),
)
const command = Schema.Struct({ summary: Schema.String, run: callback() })

const Members = Schema.Struct({
  name: Schema.String,
  approve: member,
  beforeTransaction: member,
  afterTransaction: member,
  audit: member,
  transports: bySchemes,
  hashStores: bySchemes,
  signers: bySchemes,
  commands: Schema.optional(
    named(command, /^[a-z][a-z\d-]*$/, "an object of { summary, run } by lowercase verb"),
  ),
  clock: member,
  layer: Schema.optional(Schema.declare(Layer.isLayer, { expected: "an Effect layer" })),
} satisfies Record<keyof Plugin, Schema.Top>) as unknown as Schema.Codec<unknown>

/** A mistyped member would silently do nothing, so it is refused. */
export function checkPlugin(value: unknown, module: Origin): LoadedPlugin {
  const { name } = Object(value) as { name?: unknown }
  if (typeof value !== "object" || typeof name !== "string" || name === "") {
    const problem =
      "a plugin is an object with a name; a module's default export is one, or a function that returns one"
    throw pluginError(module, problem, undefined, placeOfText(module.file, "export"))
  }
  const origin = { name, file: module.file }
  const present = Object.entries(value ?? {}).filter(([, each]) => each !== undefined)
  decodeOr(Members, { ...Object.fromEntries(present), name }, "error", ({ path, cause }) =>
    pluginError(
      origin,
      `${spellPath(path)} ${cause}`,
      undefined,
      placeOfText(origin.file, String(path[0])),
    ),
  )
  return { ...origin, plugin: value as Plugin }
}
