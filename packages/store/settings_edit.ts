/**
 * Changes to a hand-edited TOML file that keep its comments and layout. TOML can spell one table in
 * several ways, so likely edits are tried in turn, and the first that parses to exactly the wanted
 * result is taken.
 *
 * @module
 */
import { isUtf8 } from "node:buffer"
import { decodeEdited } from "@peipkg/text"
import { parseToml } from "@peipkg/text/toml"

type Table = Record<string, unknown>
type Path = readonly string[]

const isTable = (value: unknown): value is Table =>
  typeof value === "object" && value !== null && !Array.isArray(value)

/** The file as it was saved, unless that was as UTF-16. */
function textOf(bytes: Uint8Array): string {
  return isUtf8(bytes) && !bytes.includes(0)
    ? Buffer.from(bytes).toString()
    : decodeEdited(bytes, "the file")
}

/** Every value by its path, so that empty tables and the order of keys make no difference. */
function leavesOf(value: unknown, path: Path = []): string[] {
  if (!isTable(value)) return [JSON.stringify([path, value])]
  return Object.entries(value).flatMap(([key, each]) => leavesOf(each, [...path, key]))
}

function meaningOf(text: string): string[] | undefined {
  try {
    return leavesOf(parseToml(decodeEdited(Buffer.from(text), ""), "")).sort()
  } catch {
    return undefined
  }
}

/** The first candidate that means what `text` does, but for having `value` (or nothing) at `path`. */
function firstRight(
  text: string,
  path: Path,
  value: unknown,
  candidates: Iterable<string>,
): string | undefined {
  const own = `[${JSON.stringify(path)},`
  const others = (meaningOf(text) ?? []).filter((leaf) => !leaf.startsWith(own))
  const wanted = [...others, ...(value === undefined ? [] : leavesOf(value, path))]
    .sort()
    .join("\n")
  for (const each of candidates) if (meaningOf(each)?.join("\n") === wanted) return each
  return undefined
}

function* replacing(
  text: string,
  pattern: RegExp,
  by: (found: RegExpExecArray) => string,
): Generator<string> {
  for (const found of text.matchAll(pattern))
    yield text.slice(0, found.index) + by(found) + text.slice(found.index + found[0].length)
}

const spell = (path: Path): string =>
  path.map((key) => (/^[\w-]+$/.test(key) ? key : JSON.stringify(key))).join(".")

function* placesFor(text: string, path: Path, value: string): Generator<string> {
  const [table, key] = [path.slice(0, -1), spell(path.slice(-1))]
  const newline = text.includes("\r\n") ? "\r\n" : "\n"
  const line = `${key} = ${value}`
  const ended = text === "" || text.endsWith("\n") ? text : text + newline
  const old = String.raw`(${key}["']?\s*=\s*)(?:\[[^\]]*\]|"(?:[^"\\]|\\.)*"|'[^']*'|[^\s,}#]+)`
  yield* replacing(text, new RegExp(old, "g"), ([, start]) => start + value)
  if (table.length === 0) yield ended + line + newline
  yield* replacing(ended, /^[^\S\n]*\[.*\].*\r?\n/gm, ([header]) => header + line + newline)
  yield `${ended}${ended && newline}[${spell(table)}]${newline}${line}${newline}`
  yield* replacing(text, /\{(?=\s*(\})?)/g, ([, empty]) => `{ ${line}${empty ? " " : ","}`)
  for (const from of path.keys()) {
    const dotted = `${spell(path.slice(from))} = ${value}`
    yield* replacing(text, /^(?=[^\S\n]*[\w"'].*\.)/gm, () => dotted + newline)
    yield* replacing(text, /\{(?=\s*(\})?)/g, ([, empty]) => `{ ${dotted}${empty ? " " : ","}`)
  }
}

/** The file's text with `value` at `path`, or `undefined` if no small edit gives that. */
export function withValue(bytes: Uint8Array, path: Path, value: unknown): string | undefined {
  const text = textOf(bytes)
  return firstRight(text, path, value, placesFor(text, path, JSON.stringify(value)))
}

/** The file's text without the table whose only line is the one for `path`, if there is such a table. */
export function withoutLoneValue(bytes: Uint8Array, path: Path): string | undefined {
  const text = textOf(bytes)
  const lone = /(?:\r?\n)?^\[.*\]\r?\n\w+ = \w+\r?\n/gm
  return firstRight(
    text,
    path,
    undefined,
    replacing(text, lone, () => ""),
  )
}
