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

const MENDED = { "wrong-mode": "mode", "no-descriptor": "security descriptor" }
const MOST_NAMED = 12

/** What the plan leaves undone. The warnings have given the reason for each package kept back. */
function shortfallLines({ kept_back, unrepaired }: Plan): string[] {
  const names = kept_back.slice(0, MOST_NAMED).map(({ name, version }) => `${name} ${version}`)
  const more = kept_back.length > MOST_NAMED ? ` and ${kept_back.length - MOST_NAMED} more` : ""
  return [
    ...(names.length > 0 ? [`Kept back: ${names.join(", ")}${more}.`] : []),
    ...unrepaired.map(
      ({ name, version, hash, reason }) =>
        `Not repaired: ${name} ${version}${hash ? `, whose package has the SHA-256 ${hash}` : ""}: ${reason}`,
    ),
  ]
}

/** What, from where, how large and why. `authorised` are the kinds of consent that were given already. */
export function planLines(plan: Plan, authorised: readonly string[] = []): string[] {
  const { operations, marks, requires, suggestions, size_compressed, size_change } = plan
  const remarks = [
    ...plan.mends.map(({ path, problem }) => `Restore the ${MENDED[problem]} of ${path}`),
    ...marks.map(
      ({ name, explicit }) =>
        `${name} is marked as ${explicit ? "explicitly installed" : "a dependency"}.`,
    ),
    ...shortfallLines(plan),
  ]
  if (operations.length === 0) return remarks.length > 0 ? remarks : ["Nothing to do."]
  const fetching = size_compressed > 0 ? `, ${formatBytes(size_compressed)} to fetch` : ""
  return [
    ...columns(
      [["ACTION", "PACKAGE", "VERSION", "FROM", "SIZE", "WHY"], ...operations.map(row)],
      "  ",
      [4],
    ),
    "",
    `${plural(operations.length, "package")}${fetching}, ${signed(size_change)} on disk.`,
    ...remarks,
    ...suggestions.map(({ name, by }) => `${by} suggests ${name}, which is optional.`),
    ...requires.map(({ kind, detail }) =>
      authorised.includes(kind)
        ? `Authorised as ${kind}: ${detail}`
        : `Needs --authorise ${kind}: ${detail}`,
    ),
  ]
}

export function outcomeLines({
  txn_id,
  plan,
  edited,
  absent = [],
  kept,
  discarded,
  set_aside,
  overrides,
}: Outcome): string[] {
  const mended =
    plan.mends.length === 0
      ? []
      : [`Restored ${plural(plan.mends.length, "mode or descriptor", "modes or descriptors")}.`]
  if (txn_id === null && plan.operations.length === 0)
    return mended.length === 0 ? planLines(plan) : [...mended, ...shortfallLines(plan)]
  if (txn_id === null) {
    const { length } = plan.operations.filter(({ hash }) => hash !== null)
    return [`Fetched and verified ${plural(length, "package")}; nothing else was changed.`]
  }
  const groups = Map.groupBy(plan.operations, ({ action }) => PAST[action])
  const done = [...groups].map(
    ([past, { length }], i) =>
      `${i === 0 ? past : past.toLowerCase()} ${plural(length, "package")}`,
  )
  return [
    ...edited.map((each) => `Kept your edited ${each.path}; the new default is ${each.default}`),
    ...absent.map(
      (path) => `Left ${path} deleted, as you had it; \`peipkg repair\` brings it back`,
    ),
    ...kept.map((path) => `Kept ${path}, which was modified; no package owns it now`),
    ...discarded.map((path) => `Deleted ${path}, which was modified`),
    ...set_aside.map((path) => `Set aside a file that was in the way, as ${path}`),
    ...overrides.map(
      ({ path, count, sddl }) =>
        `Security descriptor of /${path}${count > 1 ? ` and ${count - 1} more` : ""}: ${sddl}`,
    ),
    ...mended,
    `${done.join(", ")} (transaction ${txn_id}).`,
    ...shortfallLines({ ...plan, kept_back: [] }),
  ]
}
