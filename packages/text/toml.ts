/**
 * TOML that people edit by hand.
 *
 * @module
 */
import { parse, stringify, TomlError } from "smol-toml"
import { TextError } from "./errors.ts"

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

/** `file:line` of the setting at `path` in TOML or JSON text, as near as its keys can be found. */
export function locate(text: string, file: string, path: readonly string[]): string {
  const lines = text.split("\n").map((line) => (line.startsWith("#") ? "" : line))
  let at = -1
  for (const key of path) {
    const escaped = key.replace(/[^\w]/g, "\\$&")
    const pattern = new RegExp(`(^|[\\s\\[.{,])["']?${escaped}["']?\\s*[=:.\\]]`)
    const found = lines.findIndex((line, index) => index >= at && pattern.test(line))
    if (found >= 0) at = found
  }
  return at < 0 ? file : `${file}:${at + 1}`
}
