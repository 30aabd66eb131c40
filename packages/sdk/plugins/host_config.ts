import { existsSync } from "node:fs"
import { resolve } from "node:path"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { MAX_CONFIG_BYTES } from "@peipkg/store"
import { decodeEdited } from "@peipkg/text"
import { decode, linesOf, type Locate } from "@peipkg/text/schema"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"

const HOST_CONFIG = "/conf/peipkg/host.toml"

const moduleName = Schema.String.check(
  Schema.isPattern(/\S/, { expected: "a path or an npm name" }),
).annotate({
  description: "A path, or an npm name, resolved from this file.",
})

export const ModuleWithOptions = Schema.Struct({
  module: moduleName,
  options: Schema.optionalKey(
    Schema.Record(Schema.String, Schema.Unknown).annotate({
      description: "Given to the function that the module exports.",
    }),
  ),
})

/** host.toml. */
export const HostConfig = Schema.Struct({
  plugins: Schema.optionalKey(
    Schema.Array(Schema.Union([moduleName, ModuleWithOptions])).annotate({
      description: "Loaded in this order. A later transport wraps an earlier one.",
    }),
  ),
  syslog: Schema.optionalKey(
    Schema.Array(Schema.String).annotate({
      description: "Further audit sinks, each udp://host:port or tcp://host:port.",
    }),
  ),
}).annotate({ title: "peipkg's host.toml" })

export interface Host {
  readonly file: string
  readonly config: typeof HostConfig.Type
  readonly locate: Locate
}

/**
 * The running system's own configuration, if it has one. It never comes from the target root, so a
 * damaged or hostile target runs no code.
 */
export const readHostConfig = Effect.fnUntraced(function* (
  given: string | false | undefined,
): Effect.fn.Return<Host | undefined, PeipkgError> {
  const path = given ?? (process.env.PEIPKG_HOST_CONFIG || (existsSync(HOST_CONFIG) && HOST_CONFIG))
  if (path === false) return undefined
  const [{ readHostFile }, { parseToml }] = yield* Effect.promise(() =>
    Promise.all([import("@peipkg/linux/host"), import("@peipkg/text/toml")]),
  )
  const bytes = yield* readHostFile(path, MAX_CONFIG_BYTES)
  return yield* attempt(() => {
    const text = decodeEdited(bytes, path)
    const locate = linesOf(text, path)
    return {
      file: resolve(path),
      config: decode(HostConfig, parseToml(text, path), locate),
      locate,
    }
  })
})
