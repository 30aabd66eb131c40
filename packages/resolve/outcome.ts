import { append } from "./collections.ts"
import { adds, type Choice, type Goal } from "./goal.ts"
import { is, supersedes } from "./matching.ts"
import { orderRemovals } from "./order.ts"
import type { Decision, Solution } from "./search.ts"
import { lookupIn } from "./lookup.ts"
import type { Candidate, Installed } from "./types.ts"
import type { Universe } from "./universe.ts"

/** What a solution does to the system. */
export interface Outcome {
  readonly universe: Universe
  readonly decisions: ReadonlyMap<string, Decision>
  /** Dependencies first. */
  readonly added: readonly Choice[]
  /** Dependants first. */
  readonly removed: readonly Installed[]
  /** The names that `autoremove` took. */
  readonly unneeded: ReadonlySet<string>
  /** For each removed name, the new packages that replace it. */
  readonly successors: ReadonlyMap<string, readonly Candidate[]>
  /** For each goal of the request, the choice that meets it. */
  readonly answers: ReadonlyMap<Goal, Choice>
  /** Whether the choice is part of the system afterwards. */
  stands(choice: Choice): boolean
}

function successorsAmong(
  universe: Universe,
  { additions, decisions }: Solution,
): Map<string, Candidate[]> {
  const successors = new Map<string, Candidate[]>()
  for (const { pkg } of additions) {
    for (const { name } of pkg.replaces) {
      if (decisions.get(name)?.choice.action !== "remove") continue
      if (supersedes(pkg, universe.installed.get(name)!)) append(successors, name, pkg)
    }
  }
  return successors
}

/** The names that nothing explicit, held or just requested leads to. */
function findUnneeded(
  universe: Universe,
  { decisions }: Solution,
  successors: ReadonlyMap<string, readonly Candidate[]>,
  answers: ReadonlyMap<Goal, Choice>,
): Set<string> {
  const after = new Map<string, Candidate>(universe.installed)
  for (const [name, { choice }] of decisions) {
    if (choice.action === "remove") after.delete(name)
    else after.set(name, choice.pkg)
  }
  const needed = new Set<string>()
  for (const { name, explicit, held } of universe.installed.values()) {
    if (!explicit && !held) continue
    needed.add(name)
    for (const heir of successors.get(name) ?? []) needed.add(heir.name)
  }
  for (const [goal, { name }] of answers) if (goal.purpose.kind !== "refresh") needed.add(name)
  const find = lookupIn(after.values())
  for (const name of needed) {
    const { dependencies = [], replaces = [] } = after.get(name) ?? {}
    for (const relation of dependencies) for (const pkg of find(relation)) needed.add(pkg.name)
    // PSD-009 §7.3.1 lets no package go while another that replaces it stays.
    for (const relation of replaces) {
      if (find(relation).some((pkg) => is(pkg, relation))) needed.add(relation.name)
    }
  }
  return new Set(after.keys().filter((name) => !needed.has(name)))
}

export function outcomeOf(universe: Universe, goals: readonly Goal[], solution: Solution): Outcome {
  const { decisions, additions } = solution
  const chosen = (choice: Choice): boolean => decisions.get(choice.name)?.choice === choice
  const answers = new Map(goals.map((goal) => [goal, goal.choices.find(chosen)!]))
  const unneeded = universe.request.autoremove
    ? findUnneeded(universe, solution, successorsAmong(universe, solution), answers)
    : new Set<string>()
  const added = additions.filter(({ name }) => !unneeded.has(name))
  const removed = [...universe.installed.values()].filter(
    ({ name }) => unneeded.has(name) || decisions.get(name)?.choice.action === "remove",
  )
  return {
    universe,
    decisions,
    added,
    removed: orderRemovals(universe, removed),
    unneeded,
    successors: successorsAmong(universe, { ...solution, additions: added }),
    answers,
    stands: (choice) =>
      !unneeded.has(choice.name) && (decisions.has(choice.name) ? chosen(choice) : !adds(choice)),
  }
}
