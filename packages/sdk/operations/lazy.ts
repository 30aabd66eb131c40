import { attempt } from "@peipkg/errors/effect"
import type { CallOptions, Operation } from "@peipkg/plan/call"
import type { Declared } from "@peipkg/plan/operation"
import { decode } from "@peipkg/text/schema"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { underScriptHost } from "../script.ts"

/**
 * An operation as a caller meets it: its arguments are checked, and its code loads at first use, so
 * that a short query does not pay for the installer.
 */
export function lazy<Args extends unknown[], A>(
  load: () => Promise<Declared<Args, A>>,
): (...args: Args) => Operation<A> {
  return (...args) =>
    Effect.gen(function* () {
      const run = yield* Effect.promise(load)
      const names = Object.keys(run.parameters)
      const given = Object.fromEntries(names.map((name, i) => [name, args[i]]))
      const options = (given.options ??= {}) as CallOptions
      yield* attempt(() => decode(Schema.Struct(run.parameters), given, "the arguments"))
      const leading = Object.values(given).slice(0, -1)
      return yield* underScriptHost(options, (all) => run(...([...leading, all] as Args)))
    })
}
