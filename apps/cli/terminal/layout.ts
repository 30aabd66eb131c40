import { printable } from "@peipkg/text"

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
    if (last === undefined || last.length + 1 + word.length > width) lines.push(word)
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
