import { parseJson } from "@peipkg/format"

/** Where one entry's JSON lies in an index: its first byte, and the one after its last. */
export type Span = readonly [start: number, end: number]

const [QUOTE, COMMA, BACKSLASH] = [0x22, 0x2c, 0x5c]
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d]

function endOfString(bytes: Uint8Array, open: number): number {
  let at = open + 1
  while (at < bytes.length && bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1
  return at
}

/** Where the top-level list `packages` opens, or -1. */
function findList(bytes: Uint8Array, what: string): number {
  let [depth, key] = [0, bytes.subarray(0, 0)]
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at]
    if (byte === QUOTE) key = bytes.subarray(at, (at = endOfString(bytes, at)) + 1)
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--
    else if (byte === OPEN_OBJECT) depth++
    else if (byte === OPEN_LIST && depth++ === 1 && parseJson(key, what) === "packages") return at
  }
  return -1
}

/**
 * Cuts an index into its entries and the rest, so that no more than one entry need be parsed at a
 * time. `onEntry` gets each span; the result is the document with an empty list in their place.
 * The whole is valid JSON exactly when each part is.
 */
export function splitIndex(
  bytes: Uint8Array,
  what: string,
  onEntry: (span: Span) => void,
): Uint8Array {
  const open = findList(bytes, what)
  if (open < 0) return bytes
  let [depth, start, at] = [0, open + 1, open + 1]
  for (; at < bytes.length; at++) {
    const byte = bytes[at]
    if (byte === QUOTE) at = endOfString(bytes, at)
    else if (byte === OPEN_LIST || byte === OPEN_OBJECT) depth++
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
      if (depth-- === 0) break
    } else if (byte === COMMA && depth === 0) {
      onEntry([start, at])
      start = at + 1
    }
  }
  const isBlank = (byte: number): boolean => [0x20, 0x09, 0x0a, 0x0d].includes(byte)
  if (start > open + 1 || !bytes.subarray(start, at).every(isBlank)) onEntry([start, at])
  const [before, after] = [bytes.subarray(0, open + 1), bytes.subarray(at)]
  const rest = new Uint8Array(before.length + after.length)
  rest.set(before)
  rest.set(after, before.length)
  return rest
}
