import { type Verdict, verdictsOf, type WholeRuns } from "./report.ts"

const [LABELS, PLOT, ROW, TOP] = [330, 400, 22, 46]
/** The plot ends at this many times the limit. */
const SPAN = 2
const COLOURS = { met: "#2a7d4f", missed: "#c2410c" }

const xOf = (share: number): number => Math.round(LABELS + (PLOT * Math.min(share, SPAN)) / SPAN)

function rowOf({ what, values, most, met }: Verdict, index: number): string {
  const [y, worst] = [TOP + index * ROW, Math.max(...values)]
  const colour = met ? COLOURS.met : COLOURS.missed
  return [
    `<text x="${LABELS - 8}" y="${y + 12}" text-anchor="end">${what}</text>`,
    `<rect x="${LABELS}" y="${y + 1}" width="${xOf(worst / most) - LABELS}" height="14" fill="${colour}" opacity="0.3"/>`,
    ...values.map(
      (value) => `<circle cx="${xOf(value / most)}" cy="${y + 8}" r="3" fill="${colour}"/>`,
    ),
    `<text x="${LABELS + PLOT + 10}" y="${y + 12}" fill="${colour}">${worst.toFixed(2)}× ${met ? "≤" : "&gt;"} ${most}×</text>`,
  ].join("")
}

/** The ratios as an SVG: a bar to the worst run and a dot for each, all scaled to their own limits. */
export function chartOf(runs: WholeRuns): string {
  const ratios = verdictsOf(runs).filter(({ unit }) => unit === "×")
  const [width, height, limit] = [LABELS + PLOT + 120, TOP + ratios.length * ROW + 12, xOf(1)]
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" font-family="sans-serif" font-size="12" fill="#1d2129">
<rect width="${width}" height="${height}" fill="#fff"/>
<text x="12" y="20" font-size="14" font-weight="bold">Time against each target. A dot is one whole run; shorter is better.</text>
<text x="${limit}" y="${TOP - 8}" text-anchor="middle">limit</text>
<path d="M${limit} ${TOP - 4}V${height - 10}" stroke="#1d2129" stroke-dasharray="3 3"/>
${ratios.map(rowOf).join("\n")}
</svg>
`
}
