import { append } from "./collections.ts"
import { adds, type Choice, type Goal } from "./goal.ts"
import { supersedes } from "./matching.ts"
import { orderRemovals } from "./order.ts"
import type { Decision, Solution } from "./solution.ts"
import type { Candidate, Installed } from "./types.ts"
import type { Universe } from "./universe.ts"
import { unneededIn } from "./unneeded.ts"

/** What a solution does to the system. */
export interface Outcome extends Pick<Solution, "decisions" | "forgone"> {
  readonly universe: Universe
  /** Dependencies first. */
  readonly added: readonly Choice[]
  /** Dependants first. */
  readonly removed: readonly Installed[]
  /** The names that `autoremove` or `exactly` took. */
  readonly unneeded: ReadonlySet<string>
  /** For each removed name, the new packages that replace it. */
  readonly successors: ReadonlyMap<string, readonly Candidate[]>
  /** For each goal of the request, the choice that meets it. */
  readonly answers: ReadonlyMap<Goal, Choice>
  /** Whether the choice is part of the system afterwards. */
  stands(this: void, choice: Choice): boolean
  /** For a name that the search decided, as it did each one in `added` and `answers`. */
  decisionOn(this: void, name: string): Decision
}

function successorsAmong({ additions, decisions }: Solution): Map<string, Candidate[]> {
  const successors = new Map<string, Candidate[]>()
  for (const { pkg } of additions) {
    for (const { name } of pkg.replaces) {
      const old = decisions.get(name)?.choice
      if (old?.action === "remove" && supersedes(pkg, old.pkg)) append(successors, name, pkg)
    }
  }
  return successors
}

/** A virtual name is answered by a package that was also asked for by its own, if there is one. */
function answersTo(goals: readonly Goal[], chosen: (choice: Choice) => boolean): Map<Goal, Choice> {
  const asked = new Set(
    goals.flatMap(({ purpose }) => (purpose.kind === "install" ? purpose.relation.name : [])),
  )
  return new Map(
    goals.flatMap((goal) => {
      const met = goal.choices.filter(chosen)
      const answer =
        (goal.purpose.kind === "install" && met.find(({ name }) => asked.has(name))) || met[0]
      return answer ? [[goal, answer] as const] : []
    }),
  )
}

/** The names that nothing wanted leads to. */
function findUnneeded(
  universe: Universe,
  solution: Solution,
  answers: ReadonlyMap<Goal, Choice>,
): Set<string> {
  const { exactly, autoremove } = universe.request
  if (!exactly && !autoremove) return new Set()
  const after = new Map<string, Candidate>(universe.installed)
  for (const [name, { choice }] of solution.decisions) {
    if (choice.action === "remove") after.delete(name)
    else after.set(name, choice.pkg)
  }
  const wanted = new Set<string>()
  for (const [{ purpose }, { name }] of answers)
    if (exactly ? purpose.kind === "install" : purpose.kind !== "refresh") wanted.add(name)
  if (exactly) return unneededIn([...after.values()], wanted, "one")

  const successors = successorsAmong(solution)
  for (const { name, explicit, held } of universe.installed.values()) {
    if (!explicit && !held) continue
    wanted.add(name)
    for (const heir of successors.get(name) ?? []) wanted.add(heir.name)
  }
  return unneededIn([...after.values()], wanted, "every")
}

export function outcomeOf(universe: Universe, goals: readonly Goal[], solution: Solution): Outcome {
  const { decisions, additions, forgone } = solution
  const chosen = (choice: Choice): boolean => decisions.get(choice.name)?.choice === choice
  const answers = answersTo(goals, chosen)
  const unneeded = findUnneeded(universe, solution, answers)
  const added = additions.filter(({ name }) => !unneeded.has(name))
  const removed = [...universe.installed.values()].filter(
    ({ name }) => unneeded.has(name) || decisions.get(name)?.choice.action === "remove",
  )
  return {
    universe,
    decisions,
    forgone,
    added,
    removed: orderRemovals(universe, removed),
    unneeded,
    successors: successorsAmong({ ...solution, additions: added }),
    answers,
    stands: (choice) =>
      !unneeded.has(choice.name) && (decisions.has(choice.name) ? chosen(choice) : !adds(choice)),
    decisionOn(name) {
      const decision = decisions.get(name)
      if (decision === undefined) throw new Error(`nothing was decided about ${name}`)
      return decision
    },
  }
}
