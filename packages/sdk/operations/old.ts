import { attempt } from "@peipkg/errors/effect"
import { argument, type Check } from "@peipkg/plan/old_arguments"
import { call, type CallOptions, type Operation } from "@peipkg/plan/call"
import * as Effect from "effect/Effect"
import { underScriptHost } from "../script.ts"

/** Any function, whatever its parameters. */
type Implementation = (...args: never[]) => Operation<unknown>

/**
 * An operation whose code loads at first use, so that a short query does not pay for the installer.
 * `parameters` check its arguments, in order; the last is its options.
 */
export function operation<F extends Implementation>(
  load: () => F | Promise<F>,
  parameters: Record<string, Check>,
): F {
  return ((...args: never[]) =>
    Effect.gen(function* () {
      yield* attempt(() =>
        Object.entries(parameters).forEach(([name, check], i) =>
          check(args[i], argument("the arguments", name)),
        ),
      )
      const run = yield* Effect.promise(async () => load())
      const last = Object.keys(parameters).length - 1
      const leading = Array.from({ length: last }, (_, i) => args[i] as never)
      return yield* underScriptHost(args[last], (options) => run(...leading, options as never))
    })) as F
}

/** Gives a function of plain arguments the options that every operation accepts last. */
export function plain<Args extends unknown[], A>(
  run: (...args: Args) => Operation<A>,
): (...args: [...Args, options?: CallOptions]) => Operation<A> {
  return (...args) =>
    call(
      (args[run.length] as CallOptions | undefined) ?? {},
      run(...(args.slice(0, run.length) as Args)),
    )
}
