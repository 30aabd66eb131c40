/**
 * TOML that people edit by hand.
 *
 * @module
 */
import { parse, stringify, TomlError } from "smol-toml"
import { decodeEdited } from "./decode_edited.ts"
import { decode, linesOf, type Shape } from "./schema.ts"
import { TextError } from "./errors.ts"

/** Parses text from `decodeEdited`; a mistake is reported with its file and line. */
export function parseToml(text: string, file: string): Record<string, unknown> {
  try {
    return parse(text)
  } catch (error) {
    if (!(error instanceof TomlError)) throw error
    const cause = error.message.split("\n")[0]!.replace("Invalid TOML document: ", "")
    const found = text.split("\n")[error.line - 1]?.codePointAt(error.column - 1) ?? 0
    // A no-break space or a curly quote, pasted from a web page, looks like the right character.
    const code = found.toString(16).toUpperCase().padStart(4, "0")
    const lookalike = found > 0x7f ? ` (U+${code}, at column ${error.column}, is not ASCII)` : ""
    throw new TextError("toml-syntax", `${file}:${error.line}: ${cause}${lookalike}`)
  }
}

export function stringifyToml(table: Record<string, unknown>): string {
  return stringify(table)
}

/** Reads a hand-edited TOML file by its schema. */
export function decodeToml<A>(schema: Shape<A>, bytes: Uint8Array, file: string): A {
  const text = decodeEdited(bytes, file)
  return decode(schema, parseToml(text, file), linesOf(text, file))
}
