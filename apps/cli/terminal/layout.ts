import { printable } from "@peipkg/text"

const ROOM_TO_READ = 24
const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60]/gu

/** The cells that text takes on a terminal. */
function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length
  return Array.from(text.replace(/\p{M}/gu, "").replace(WIDE, "  ")).length
}

/** Rows as lines, their cells lined up and made safe to print. Columns in `right` align to the right. */
export function columns(
  rows: readonly (readonly string[])[],
  indent: string = "",
  right: readonly number[] = [],
): string[] {
  const safe = rows.map((row) => row.map(printable))
  const widths: number[] = []
  for (const row of safe)
    row.forEach((cell, i) => (widths[i] = Math.max(widths[i] ?? 0, cell.length)))
  const pad = (cell: string, i: number): string =>
    right.includes(i) ? cell.padStart(widths[i]!) : cell.padEnd(widths[i]!)
  return safe.map((row) => (indent + row.map(pad).join("  ")).trimEnd())
}

export function wrap(text: string, width: number): string[] {
  const lines: string[] = []
  for (const word of text.split(" ")) {
    const last = lines.at(-1)
    if (last === undefined || widthOf(last) + 1 + widthOf(word) > width) lines.push(word)
    else lines[lines.length - 1] = `${last} ${word}`
  }
  return lines
}

/** `Label:  value` lines, leaving out empty values. */
export function fields(entries: Readonly<Record<string, string | null | undefined>>): string[] {
  return columns(
    Object.entries(entries).flatMap(([label, value]) => (value ? [[`${label}:`, value]] : [])),
  )
}

/**
 * A line as it should fall in a window of `width`: broken between words, and continued beneath its
 * last column where that leaves room to read.
 */
export function fit(line: string, width: number): string[] {
  if (widthOf(line) <= width) return [line]
  const [, lead = "", rest = ""] = /^(.*  )?(.*)$/s.exec(line)!
  const longest = Math.max(ROOM_TO_READ, ...rest.split(" ").map(widthOf))
  if (lead !== "" && widthOf(lead) + longest <= width) {
    const pieces = wrap(rest, width - widthOf(lead))
    return pieces.map((piece, i) => (i === 0 ? lead : " ".repeat(widthOf(lead))) + piece)
  }
  const indent = /^ */.exec(line)![0]
  const pieces = wrap(line.slice(indent.length), width - indent.length - 2)
  return pieces.map((piece, i) => indent + (i === 0 ? piece : `  ${piece.trimStart()}`).trimEnd())
}
