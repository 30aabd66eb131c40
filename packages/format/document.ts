import { PeipkgError } from "@peipkg/errors"
import { type Breach, decodeOr, type Shape, spellPath } from "@peipkg/text/schema"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import * as SchemaIssue from "effect/SchemaIssue"
import { FormatError } from "./errors.ts"
import { parseJson } from "./json.ts"
import { isTimestamp } from "./timestamp.ts"

const CODES = { missing: "field-missing", type: "field-type" } as const

function refusal(what: string, { path, kind, cause, thrown }: Breach): PeipkgError {
  const subject = path.length === 0 ? what : `${what}: ${spellPath(path)}`
  const details = { field: path.findLast((key) => typeof key === "string") }
  if (thrown instanceof PeipkgError)
    return thrown.with({ details: { ...details, ...thrown.details } }).about(subject)
  const code = kind === "missing" || kind === "type" ? CODES[kind] : "field-value"
  return new FormatError(code, `${subject} ${cause}`, { details })
}

/** Decodes parsed JSON, or part of it. Unknown fields are ignored, and a parser's error keeps its code. */
export function decodeDocument<A>(schema: Shape<A>, value: unknown, what: string): A {
  return decodeOr(schema, value, "ignore", (breach) => refusal(what, breach))
}

/** Reads a signed document: strict JSON (PSD-009 §1.3), then its schema. */
export function readDocument<A>(schema: Shape<A>, bytes: Uint8Array, what: string): A {
  return decodeDocument(schema, parseJson(bytes, what), what)
}

/** A check that passes whatever `check` does not throw on. */
export function accepted<A>(check: (value: A) => unknown): ReturnType<typeof Schema.makeFilter<A>> {
  return Schema.makeFilter<A>((value) => {
    try {
      check(value)
      return true
    } catch (thrown) {
      if (!(thrown instanceof PeipkgError)) throw thrown
      return new SchemaIssue.InvalidValue({ message: `is wrong: ${thrown.message}`, thrown })
    }
  })
}

/** A field that may be left out, and then reads as `value` would. */
export function orElse<S extends Schema.Top>(
  schema: S,
  value: S["Encoded"],
): Schema.withDecodingDefaultKey<S> {
  return Schema.withDecodingDefaultKey<S>(Effect.succeed(value))(schema)
}

const Digits = Schema.Number.annotate({
  expected: "a whole number from 0 to 2^53 - 1, in plain digits",
})

/** Any other number is of the wrong type, as a string would be. */
export const WholeNumber = Digits.check(
  Schema.makeFilter(
    (value) =>
      (Number.isSafeInteger(value) && value >= 0) || new SchemaIssue.InvalidType(Digits.ast),
  ),
)

/** Put it first in a document, so that a later revision is refused as such. */
export const SchemaVersion = WholeNumber.check(
  accepted((version) => {
    if (version !== 1) throw new FormatError("schema-version", `it is ${version}, not 1`)
  }),
).pipe(Schema.decodeTo(Schema.Literal(1)))

export const Sha256 = Schema.String.check(
  Schema.isPattern(/^[0-9a-f]{64}$/u, { expected: "a lowercase SHA-256" }),
)

export const Timestamp = Schema.String.check(
  Schema.makeFilter(isTimestamp, { expected: "a UTC time such as 2026-12-01T09:30:00Z" }),
)
