/**
 * TOML that people edit by hand.
 *
 * @module
 */
import { parse, stringify, TomlError } from "smol-toml"
import { TextError } from "./errors.ts"
import { type Setting, topOf } from "./table.ts"

/** Parses text from `decodeEdited`; a mistake is reported with its file and line. */
export function parseToml(text: string, file: string): Record<string, unknown> {
  try {
    return parse(text)
  } catch (error) {
    if (!(error instanceof TomlError)) throw error
    const cause = error.message.split("\n")[0]!.replace("Invalid TOML document: ", "")
    throw new TextError("toml-syntax", `${file}:${error.line}: ${cause}`)
  }
}

export function stringifyToml(table: Record<string, unknown>): string {
  return stringify(table)
}

/** Parses TOML and checks it against a table of settings. */
export function readToml<A>(text: string, file: string, setting: Setting<A>): A {
  return setting(parseToml(text, file), topOf(text, file))
}
