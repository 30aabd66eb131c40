/**
 * The benchmark: `npm run bench -- [--apk PATH] [--go PATH] [--only SECTION,…] [--runs N]
 * [--repeat N] [--chart FILE] [--dir DIR] [--tiny]`. docs/performance.md explains it.
 *
 * @module
 */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { availableParallelism, cpus, release, tmpdir, totalmem } from "node:os"
import { join, resolve } from "node:path"
import { parseArgs } from "node:util"
import { chartOf } from "./chart.ts"
import { evenSection, installSection, othersSection } from "./corpus_work.ts"
import { indexSection } from "./index_work.ts"
import { publisher } from "./inputs.ts"
import { type Bench, sh } from "./measure.ts"
import { networkSection } from "./network_work.ts"
import { querySection } from "./query_work.ts"
import { refusalSection } from "./refusal_work.ts"
import { render, type Section } from "./report.ts"
import { entriesSection, hugeSection, packSection } from "./scale_work.ts"

const SECTIONS = {
  install: installSection,
  even: evenSection,
  others: othersSection,
  network: networkSection,
  pack: packSection,
  queries: querySection,
  index: indexSection,
  entries: entriesSection,
  huge: hugeSection,
  refusals: refusalSection,
}

const text = { type: "string" } as const
const { values } = parseArgs({
  options: {
    apk: text,
    go: text,
    only: text,
    runs: text,
    repeat: text,
    chart: text,
    dir: text,
    tiny: { type: "boolean" },
  },
})
const chosen = (values.only?.split(",") ?? Object.keys(SECTIONS)) as (keyof typeof SECTIONS)[]
const runs = Number(values.runs ?? (values.tiny ? 1 : 5))
const repeat = Number(values.repeat ?? (values.tiny ? 1 : 3))
if (
  !chosen.every((name) => Object.hasOwn(SECTIONS, name)) ||
  ![runs, repeat].every((count) => Number.isInteger(count) && count > 0)
) {
  console.error(
    `--only takes some of ${Object.keys(SECTIONS).join(", ")}, and --runs and --repeat a positive number`,
  )
  process.exit(2)
}

const dir =
  values.dir === undefined
    ? mkdtempSync(join(tmpdir(), "peipkg-bench-"))
    : resolve(values.dir, values.tiny ? "tiny" : "full")
const bench: Bench = {
  dir,
  runs,
  tiny: values.tiny === true,
  apk: values.apk && resolve(values.apk),
  go: values.go && resolve(values.go),
}
const clear = (path: string): void => rmSync(path, { recursive: true, force: true })
try {
  mkdirSync(dir, { recursive: true })
  process.env.XDG_STATE_HOME = join(dir, "state")
  const by = await publisher(bench)
  const wholeRuns = Array.from({ length: repeat }, (): Section[] => [])
  for (const sections of wholeRuns) {
    for (const name of chosen) {
      console.error(`Measuring ${name}`)
      // Roots are deleted only between sections, since deleting slows the disk for a while.
      clear(join(dir, "runs"))
      sections.push(await SECTIONS[name](bench, by))
    }
  }
  const filesystem = sh(["findmnt", "-no", "FSTYPE", "-T", dir]).trim()
  console.log(
    `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Linux ${release()}, ${filesystem}, Node.js ${process.version}\n`,
  )
  console.log(render(wholeRuns))
  if (values.chart !== undefined) writeFileSync(values.chart, chartOf(wholeRuns))
} finally {
  clear(values.dir === undefined ? dir : join(dir, "runs"))
}
