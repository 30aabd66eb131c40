import type { Figures } from "./measure.ts"

/** A measured value, and the most that it should be. */
export interface Target {
  readonly what: string
  readonly value: number
  readonly most: number
  readonly unit: "×" | " MiB" | " s"
}

export interface Section {
  readonly figures: Readonly<Record<string, Figures>>
  readonly targets: readonly Target[]
}

export const ratio = (what: string, a: Figures, b: Figures, most: number): Target => ({
  what,
  value: a.seconds / b.seconds,
  most,
  unit: "×",
})

export const memory = (what: string, { mebibytes }: Figures, most: number): Target => ({
  what: `${what}, memory`,
  value: mebibytes,
  most,
  unit: " MiB",
})

const time = (seconds: number): string =>
  seconds < 1 ? `${Math.round(seconds * 1000)} ms` : `${seconds.toFixed(2)} s`

/** Two Markdown tables: what was measured, and how it stands to the targets. */
export function render(sections: readonly Section[]): string {
  const row = (cells: readonly string[]): string => `| ${cells.join(" | ")} |`
  const table = (head: string[], rows: string[][]): string[] =>
    [head, head.map(() => "---"), ...rows].map(row)
  const figures = sections.flatMap((section) => Object.entries(section.figures))
  const measured = figures.map(([name, each]) => [
    name,
    time(each.seconds),
    `${time(each.fastest)} to ${time(each.slowest)}`,
    `${Math.round(each.mebibytes)} MiB`,
  ])
  const judged = sections
    .flatMap(({ targets }) => targets)
    .map(({ what, value, most, unit }) => [
      what,
      value.toFixed(unit === " MiB" ? 0 : 2) + unit,
      `≤ ${most}${unit}`,
      value <= most ? "met" : "**missed**",
    ])
  return [
    ...table(["Work", "Median", "Range", "Peak memory"], measured),
    "",
    ...table(["Target", "Measured", "Limit", "Verdict"], judged),
  ].join("\n")
}
