import { quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"

const MAX_DEPTH = 64
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/
const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true })

/** The index of the quote that closes the string opened at `open`. */
function endOfString(text: string, open: number): number {
  for (let end = text.indexOf('"', open + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let before = end - 1
    while (text.charCodeAt(before) === 0x5c) before--
    if ((end - before) % 2 === 1) return end
  }
  return text.length
}

/**
 * Bounds the document before `JSON.parse` allocates for it, and counts its keys. Numbers that are
 * not plain digits become `0.5` in the text returned, so that no integer field accepts `1e3` or
 * `1.0` while unknown fields still may.
 */
function scan(text: string, what: string, maxValues: number): { text: string; keys: number } {
  let [depth, keys, values, copied, rewritten] = [0, 0, 0, 0, ""]
  const rest = /[\d.eE+-]*/y
  for (let at = 0; at < text.length; at++) {
    const c = text.charCodeAt(at)
    if (c === 0x22) at = endOfString(text, at)
    else if (c === 0x3a) keys++
    else if (c === 0x2c) values++
    else if (c === 0x7d || c === 0x5d) depth--
    else if (c === 0x7b || c === 0x5b) {
      values++
      if (++depth > MAX_DEPTH) {
        throw new FormatError("json-too-deep", `${what} nests deeper than ${MAX_DEPTH} levels`)
      }
    } else if (c === 0x2d || (c >= 0x30 && c <= 0x39)) {
      rest.lastIndex = at
      const token = rest.exec(text)![0]
      if (/\D/.test(token) && NUMBER.test(token)) {
        rewritten += `${text.slice(copied, at)}0.5`
        copied = at + token.length
      }
      at += token.length - 1
    }
    if (values > maxValues) {
      const message = `${what} holds more than ${maxValues} values, too many for the limit on entries`
      throw new FormatError("limit-exceeded", message, { details: { limit: "entries" } })
    }
  }
  return { text: copied === 0 ? text : rewritten + text.slice(copied), keys }
}

function countKeys(value: unknown): number {
  if (typeof value !== "object" || value === null) return 0
  let count = 0
  if (Array.isArray(value)) for (const item of value) count += countKeys(item)
  else for (const key in value) count += 1 + countKeys((value as Record<string, unknown>)[key])
  return count
}

/** The first key that an object of valid JSON repeats, and its offset. */
export function findRepeatedKey(text: string): { key: string; offset: number } | undefined {
  const open: Set<string>[] = []
  let [start, end] = [0, 0]
  for (let at = 0; at < text.length; at++) {
    if (text[at] === '"') [start, end] = [at, (at = endOfString(text, at))]
    else if (text[at] === "{") open.push(new Set())
    else if (text[at] === "}") open.pop()
    else if (text[at] === ":") {
      const key = JSON.parse(text.slice(start, end + 1)) as string
      if (open.at(-1)!.has(key)) return { key, offset: start }
      open.at(-1)!.add(key)
    }
  }
  return undefined
}

function hasLoneSurrogate(text: string): boolean {
  if (!/\\ud[89a-f]/i.test(text)) return false
  const escapes = text.matchAll(/\\(?:ud[89ab]..\\ud[c-f]..|(ud[89a-f])|.)/gi)
  for (const [, lone] of escapes) if (lone !== undefined) return true
  return false
}

/**
 * `JSON.parse` with the rules of PSD-009 §1.3: strict UTF-8, no repeated key, no lone surrogate, at
 * most 64 levels, and integers in plain digits.
 */
export function parseJson(bytes: Uint8Array, what: string, maxValues: number = Infinity): unknown {
  let scanned: { text: string; keys: number }
  let value: unknown
  try {
    scanned = scan(utf8.decode(bytes), what, maxValues)
    value = JSON.parse(scanned.text)
  } catch (error) {
    if (error instanceof FormatError) throw error
    const cause = error instanceof SyntaxError ? `JSON: ${error.message}` : "UTF-8"
    throw new FormatError("json-syntax", `${what} is not valid ${cause}`)
  }
  if (countKeys(value) !== scanned.keys) {
    const { key } = findRepeatedKey(scanned.text)!
    throw new FormatError("json-duplicate-key", `${what} repeats the key ${quote(key)}`)
  }
  if (hasLoneSurrogate(scanned.text)) {
    throw new FormatError("json-syntax", `${what} escapes half of a surrogate pair`)
  }
  return value
}

/** Compact JSON and one newline, as every signed document is written. */
export function encodeJson(value: unknown): Uint8Array {
  // Go escapes these two separators, and equal bytes keep builds reproducible across packers.
  const text = JSON.stringify(value).replaceAll("\u2028", "\\u2028").replaceAll("\u2029", "\\u2029")
  return new TextEncoder().encode(`${text}\n`)
}
