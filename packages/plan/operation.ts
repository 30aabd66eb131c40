/**
 * How an operation of the SDK declares its arguments. Scripts run without a type check, and an
 * option that was mistyped and so ignored, such as a `dryRun` or a key, would be worse than an error.
 *
 * ```ts
 * const HistoryOptions = options({ limit: Schema.optional(integer(0)) })
 * export const history = operation({ options: HistoryOptions }, (given?: typeof HistoryOptions.Type) => …)
 * export const info = plainOperation({ name: Schema.String }, (name: string) => …)
 * ```
 *
 * @module
 */
import type { Shape } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"
import { call, CallOptions, type Operation } from "./call.ts"

/** The schema of each argument, by name and in order. */
type Parameters = Readonly<Record<string, Shape>>

/** An operation, with the schemas that the SDK checks its arguments against. */
export type Declared<Args extends unknown[], A> = ((...args: Args) => Operation<A>) & {
  readonly parameters: Parameters
}

/** An operation's last argument: the options that all share, and its own. */
export function options<const Own extends Schema.Struct.Fields>(
  own: Own,
): Schema.Struct<typeof CallOptions.fields & Own> {
  return Schema.Struct({ ...CallOptions.fields, ...own })
}

/** `run` gets its arguments as they were given, once they have passed. The last is its options. */
export function operation<Args extends unknown[], A>(
  parameters: Parameters & { readonly options: Shape },
  run: (...args: Args) => Operation<A>,
): Declared<Args, A> {
  return Object.assign((...args: Args) => run(...args), { parameters })
}

/** An operation with no options of its own. It gains, last, those that all share. */
export function plainOperation<Args extends unknown[], A>(
  parameters: Parameters,
  run: (...args: Args) => Operation<A>,
): Declared<[...Args, options?: CallOptions], A> {
  const { length } = Object.keys(parameters)
  return operation({ ...parameters, options: CallOptions }, (...args) =>
    call((args[length] as CallOptions | undefined) ?? {}, run(...(args.slice(0, length) as Args))),
  )
}
