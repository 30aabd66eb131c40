/**
 * Reading values by their Schema, with mistakes put in plain words. A schema's `expected`
 * annotation completes the sentence "… must be".
 *
 * ```ts
 * const Mirror = Schema.Struct({ url: parsed(checkUrl), weight: Schema.optional(integer(1)) })
 * const mirror = decode(Mirror, value, "the mirror")
 * ```
 *
 * @module
 */
import { messageOf, PeipkgError } from "@peipkg/errors"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as SchemaGetter from "effect/SchemaGetter"
import * as SchemaIssue from "effect/SchemaIssue"
import * as SchemaParser from "effect/SchemaParser"
import { type Breach, breachOf, spellPath } from "./breach.ts"
import { TextError } from "./errors.ts"
import type { Locate } from "./place.ts"

export { type Breach, spellPath } from "./breach.ts"
export { linesOf, type Locate } from "./place.ts"

/** Any schema that decodes to `A` and needs no service. */
export type Shape<A = unknown> = Schema.ConstraintDecoder<A>

/** Decodes a value, or throws what `refuse` makes of its first breach. */
export function decodeOr<A>(
  schema: Shape<A>,
  value: unknown,
  unknownKeys: "ignore" | "error",
  refuse: (breach: Breach) => Error,
): A {
  const options = { onExcessProperty: unknownKeys, reportInput: true }
  const result = SchemaParser.decodeUnknownResult(schema)(value, options)
  if (result._tag === "Success") return result.success
  throw refuse(breachOf(result.failure))
}

/** A mistake in what a person wrote. It keeps the rule that a parser gave as its next step. */
export function mistake(where: string | Locate, breach: Omit<Breach, "kind">): TextError {
  const { path, cause, thrown } = breach
  const place = typeof where === "string" ? where : where(path)
  const hint = thrown instanceof PeipkgError ? thrown.hint : undefined
  return new TextError("setting-invalid", `${place}: ${spellPath(path) || "it"} ${cause}`, { hint })
}

/** Decodes what a person or a script wrote. An unknown key is a mistake, and is named. */
export function decode<A>(schema: Shape<A>, value: unknown, where: string | Locate): A {
  return decodeOr(schema, value, "error", (breach) => mistake(where, breach))
}

export function integer(least: number, most?: number): Schema.Number {
  const range = most === undefined ? `${least} or more` : `from ${least} to ${most}`
  const words = { expected: `a whole number, ${range}` }
  const bounds = { minimum: least, maximum: most ?? Number.MAX_SAFE_INTEGER }
  return Schema.Number.check(Schema.isInt(words), Schema.isBetween(bounds, words))
}

/** What `from` gives, passed through `convert`. What that throws becomes the breach. */
export function converted<From, Written, A>(
  from: Schema.Codec<From, Written>,
  convert: (value: From) => A,
): Schema.Codec<A, Written> {
  const refusal = (thrown: unknown): SchemaIssue.Issue =>
    new SchemaIssue.InvalidValue({ message: `is wrong: ${messageOf(thrown)}`, thrown })
  return Schema.decodeTo<Schema.Any, typeof from>(Schema.Any, {
    decode: SchemaGetter.transformEffect((value) =>
      Effect.try({ try: () => convert(value), catch: refusal }),
    ),
    encode: SchemaGetter.passthrough(),
  })(from)
}

/** Text that `parse` accepts once stray spaces are gone. */
export function parsed<A>(parse: (text: string) => A): Schema.Codec<A, string> {
  return converted(Schema.String, (text) => parse(text.trim()))
}

/** A function, of the type that is given. */
export function callback<F extends (...args: never[]) => unknown>(): Schema.declare<F> {
  return Schema.declare((value): value is F => typeof value === "function", {
    expected: "a function",
  })
}
