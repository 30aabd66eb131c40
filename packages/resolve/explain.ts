import { labelOf } from "@peipkg/format"
import { listOf } from "./collections.ts"
import { type ResolveCode, ResolveError } from "./errors.ts"
import type { Choice, Goal } from "./goal.ts"
import { onlyRemoves } from "./request_goals.ts"
import type { Failure, Obstacle } from "./solution.ts"
import type { Universe } from "./universe.ts"
import { describeChoice, describeGoal, describeObstacle, describeOffers } from "./wording.ts"

/** How many lines are kept at each end of a long explanation. */
const KEPT_LINES = 20
const MOST_INDENT = 12

/** The choices of a failure that are worth a line, with what ruled them out. */
function casesOf({ goal, obstacles }: Failure): [Choice, Obstacle][] {
  const cases = obstacles.map((obstacle, i): [Choice, Obstacle] => [goal.choices[i]!, obstacle])
  const tried = cases.filter(([, { kind }]) => kind !== "barred")
  if (tried.length > 0) return tried
  // That a package cannot simply be removed, or put back to an old version, goes without saying.
  const makingWay = goal.choices.some(({ action }) => action === "remove")
  if (!makingWay) return cases
  const held = cases.findLast(([{ barred }]) => barred === "held")
  return held ? [held] : cases.filter(([{ action }]) => action === "upgrade")
}

/** The proof as indented lines, and the failures that it passes through. */
function narrate(universe: Universe, root: Failure): { lines: string[]; seen: Set<Failure> } {
  const lines: string[] = []
  const seen = new Set<Failure>()
  const stack: [Failure | string, number][] = [[root, 1]]
  for (let top = stack.pop(); top !== undefined; top = stack.pop()) {
    const [item, depth] = top
    const say = (line: string): number =>
      lines.push("  ".repeat(Math.min(depth, MOST_INDENT)) + line)
    if (typeof item === "string") {
      say(item)
      continue
    }
    const { purpose, choices } = item.goal
    const statement = describeGoal(item.goal)
    if (seen.has(item)) say(`${statement}, which fails as above`)
    else if (choices.length > 0 || !("relation" in purpose)) say(statement)
    else say(`${statement}, but ${describeOffers(universe, purpose.relation.name)}`)
    if (seen.has(item)) continue
    seen.add(item)
    const cases = casesOf(item)
    for (const [choice, obstacle] of cases.reverse()) {
      if (obstacle.kind !== "failure") stack.push([describeObstacle(choice, obstacle), depth + 1])
      else if (cases.length === 1) stack.push([obstacle, depth])
      else stack.push([obstacle, depth + 2], [`with ${describeChoice(choice)}:`, depth + 1])
    }
  }
  return { lines, seen }
}

function shorten(lines: string[]): string[] {
  const omitted = lines.length - 2 * KEPT_LINES
  if (omitted <= 1) return lines
  return lines.toSpliced(KEPT_LINES, omitted, `  … ${omitted} more lines …`)
}

/** Follows the most preferred choices down to the goal that they founder on. */
function firstDeadEnd(failure: Failure): { goal: Goal; first: [Choice, Obstacle] | undefined } {
  for (;;) {
    const first = casesOf(failure)[0]
    if (first?.[1].kind !== "failure") return { goal: failure.goal, first }
    failure = first[1]
  }
}

function codeOf(failure: Failure): ResolveCode {
  const { goal, first } = firstDeadEnd(failure)
  const { kind } = goal.purpose
  if (first?.[0].barred === "held") return "package-held"
  if (kind === "cycle") return "dependency-cycle"
  if (kind === "conflict" || kind === "replaced") return "package-conflict"
  if (first?.[1].kind === "clash") return "package-conflict"
  if (kind === "dependant" || kind === "replacer") return "dependants-broken"
  return first?.[0].barred === "foreign" ? "foreign-architecture" : "dependency-unsatisfiable"
}

/** Names only the requests that the proof passes through. */
function headline(proof: ReadonlySet<Failure>): string {
  const asked = {
    install: new Set<string>(),
    upgrade: new Set<string>(),
    remove: new Set<string>(),
  }
  for (const { purpose } of proof.values().map(({ goal }) => goal)) {
    if (purpose.kind === "install") asked.install.add(purpose.relation.name)
    if (purpose.kind === "exact") asked.install.add(labelOf(purpose.subject))
    if (purpose.kind === "upgrade" || purpose.kind === "refresh")
      asked.upgrade.add(purpose.subject.name)
    if (purpose.kind === "remove") asked.remove.add(purpose.subject.name)
  }
  const parts = Object.entries(asked)
    .filter(([, names]) => names.size > 0)
    .map(([verb, names]) => `${verb} ${listOf([...names].sort())}`)
  return `cannot ${parts.join(" and ")}:`
}

/** Whether the failure turns on a version, which is all that the archive index could change. */
function turnsOnVersion({ goal: { purpose, choices }, obstacles }: Failure): boolean {
  if (choices.some(({ barred }) => barred === "unavailable")) return true
  if (obstacles.some((o) => o.kind === "clash" && o.clash.relation.constraint)) return true
  if (purpose.kind === "conflict") return purpose.clash.relation.constraint !== undefined
  return "relation" in purpose && purpose.relation.constraint !== undefined
}

/** The error for a request that no plan satisfies (PSD-009 §4.2.5). */
export function explain(universe: Universe, failure: Failure): ResolveError {
  const { lines, seen } = narrate(universe, failure)
  const packages = new Set<string>()
  for (const { goal } of seen) {
    for (const { name } of goal.causes) packages.add(name)
    if ("subject" in goal.purpose) packages.add(goal.purpose.subject.name)
    if ("relation" in goal.purpose) packages.add(goal.purpose.relation.name)
  }
  const needsArchive = !onlyRemoves(universe.request) && seen.values().some(turnsOnVersion)
  const message = [headline(seen), ...shorten(lines)].join("\n")
  return new ResolveError(codeOf(failure), message, {
    details: {
      packages: [...packages].slice(0, 100),
      ...(needsArchive && { needs_archive: true }),
    },
  })
}

/** In one line, why a choice was ruled out. */
export function explainBriefly(universe: Universe, choice: Choice, obstacle: Obstacle): string {
  if (obstacle.kind !== "failure") return describeObstacle(choice, obstacle)
  const { goal, first } = firstDeadEnd(obstacle)
  const { purpose, choices } = goal
  if (first !== undefined && first[1].kind !== "failure") {
    return `${describeGoal(goal)}, and ${describeObstacle(first[0], first[1])}`
  }
  if (choices.length > 0 || !("relation" in purpose)) return describeGoal(goal)
  return `${describeGoal(goal)}, but ${describeOffers(universe, purpose.relation.name)}`
}
