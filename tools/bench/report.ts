import type { Figures } from "./measure.ts"

/** A measured value, and the most that it should be. */
export interface Target {
  readonly what: string
  readonly value: number
  readonly most: number
  readonly unit: "×" | " MiB" | " s"
}

/** Whatever needs an absent peer is `undefined`. */
export interface Section {
  readonly figures: Readonly<Record<string, Figures | undefined>>
  readonly targets: readonly (Target | undefined)[]
  readonly remark?: string
}

/** Each whole run of the benchmark, as its sections. */
export type WholeRuns = readonly (readonly Section[])[]

export const ratio = (
  what: string,
  a: Figures,
  b: Figures | undefined,
  most: number,
): Target | undefined => b && { what, value: a.seconds / b.seconds, most, unit: "×" }

export const memory = (what: string, { mebibytes }: Figures, most: number): Target => ({
  what: `${what}, memory`,
  value: mebibytes,
  most,
  unit: " MiB",
})

/** A target over all the runs. It is met only if each of them meets it. */
export interface Verdict extends Omit<Target, "value"> {
  readonly values: readonly number[]
  readonly met: boolean
}

export function verdictsOf(runs: WholeRuns): Verdict[] {
  const targets = runs
    .flat()
    .flatMap((section) => section.targets.filter((each) => each !== undefined))
  return [...Map.groupBy(targets, ({ what }) => what).values()].map((same) => ({
    ...same[0]!,
    values: same.map(({ value }) => value),
    met: same.every(({ value, most }) => value <= most),
  }))
}

const time = (seconds: number): string =>
  seconds < 1 ? `${Math.round(seconds * 1000)} ms` : `${seconds.toFixed(2)} s`

function figureRows(runs: WholeRuns): string[][] {
  const all = runs
    .flat()
    .flatMap(({ figures }) =>
      Object.entries(figures).flatMap(([name, each]) => (each ? [{ name, ...each }] : [])),
    )
  return [...Map.groupBy(all, ({ name }) => name)].map(([name, same]) => [
    name,
    time(same.map(({ seconds }) => seconds).sort((a, b) => a - b)[same.length >> 1]!),
    `${time(Math.min(...same.map(({ fastest }) => fastest)))} to ${time(Math.max(...same.map(({ slowest }) => slowest)))}`,
    `${Math.round(Math.max(...same.map(({ mebibytes }) => mebibytes)))} MiB`,
  ])
}

/** Two Markdown tables: how the runs stand to the targets, and what was measured. */
export function render(runs: WholeRuns): string {
  const row = (cells: readonly string[]): string => `| ${cells.join(" | ")} |`
  const table = (head: string[], rows: string[][]): string[] =>
    [head, head.map(() => "---"), ...rows].map(row)
  const judged = verdictsOf(runs).map(({ what, values, most, unit, met }) => [
    what,
    values.map((value) => value.toFixed(unit === " MiB" ? 0 : 2)).join(", ") + unit,
    `≤ ${most}${unit}`,
    met ? "met" : "**missed**",
  ])
  return [
    ...new Set(runs.flat().flatMap(({ remark }) => remark ?? [])),
    "",
    ...table(["Target", "Each run", "Limit", "Verdict"], judged),
    "",
    ...table(["Work", "Median", "Range", "Peak memory"], figureRows(runs)),
  ].join("\n")
}
