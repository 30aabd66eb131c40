import type { Outcome, Plan, PlannedOperation } from "@peipkg/sdk"
import { formatBytes, plural } from "@peipkg/text"
import { columns } from "./terminal/layout.ts"

const PAST = {
  install: "Installed",
  upgrade: "Upgraded",
  downgrade: "Downgraded",
  reinstall: "Reinstalled",
  remove: "Removed",
  repair: "Repaired",
}

const signed = (bytes: number): string => `${bytes < 0 ? "-" : "+"}${formatBytes(Math.abs(bytes))}`

function row({
  action,
  name,
  version,
  from_version,
  repo,
  size_change,
  why,
}: PlannedOperation): string[] {
  const versions =
    from_version === null || from_version === version ? version : `${from_version} -> ${version}`
  return [action, name, versions, repo ?? "(file)", signed(size_change), why]
}

/** What, from where, how large and why. */
export function planLines({
  operations,
  marks,
  requires,
  suggestions,
  size_compressed,
  size_change,
}: Plan): string[] {
  const marked = marks.map(
    ({ name, explicit }) =>
      `${name} is marked as ${explicit ? "explicitly installed" : "a dependency"}.`,
  )
  if (operations.length === 0) return marked.length > 0 ? marked : ["Nothing to do."]
  const fetching = size_compressed > 0 ? `, ${formatBytes(size_compressed)} to fetch` : ""
  return [
    ...columns(
      [["ACTION", "PACKAGE", "VERSION", "FROM", "SIZE", "WHY"], ...operations.map(row)],
      "  ",
      [4],
    ),
    "",
    `${plural(operations.length, "package")}${fetching}, ${signed(size_change)} on disk.`,
    ...marked,
    ...suggestions.map(({ name, by }) => `${by} suggests ${name}, which is optional.`),
    ...requires.map(({ kind, detail }) => `Needs --authorise ${kind}: ${detail}`),
  ]
}

export function outcomeLines({
  txn_id,
  plan,
  edited,
  kept,
  discarded,
  set_aside,
  overrides,
}: Outcome): string[] {
  if (txn_id === null) return planLines(plan)
  const groups = Map.groupBy(plan.operations, ({ action }) => PAST[action])
  const done = [...groups].map(
    ([past, { length }], i) =>
      `${i === 0 ? past : past.toLowerCase()} ${plural(length, "package")}`,
  )
  return [
    ...edited.map((each) => `Kept your edited ${each.path}; the new default is ${each.default}`),
    ...kept.map((path) => `Kept ${path}, which was modified; no package owns it now`),
    ...discarded.map((path) => `Deleted ${path}, which was modified`),
    ...set_aside.map((path) => `Set aside a file that was in the way, as ${path}`),
    ...overrides.map(
      ({ path, count, sddl }) =>
        `Security descriptor of /${path}${count > 1 ? ` and ${count - 1} more` : ""}: ${sddl}`,
    ),
    `${done.join(", ")} (transaction ${txn_id}).`,
  ]
}
