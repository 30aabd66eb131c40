import { archiveUseOf } from "./archive_use.ts"
import { listOf, sortByName } from "./collections.ts"
import { displacementsOf } from "./displacements.ts"
import { ResolveError } from "./errors.ts"
import { explain } from "./explain.ts"
import { shortfallsOf } from "./kept_back.ts"
import { operationsOf } from "./operations.ts"
import { type Outcome, outcomeOf } from "./outcome.ts"
import { held, onlyRemoves, requestGoals } from "./request_goals.ts"
import { search } from "./search.ts"
import { substitutionsOf } from "./substitutions.ts"
import type { Candidate, Resolution, ResolveInput } from "./types.ts"
import { Universe } from "./universe.ts"
import { warningsOf } from "./warnings.ts"
import { describeGoal } from "./wording.ts"

/**
 * Plans a request, or throws a {@link ResolveError} that explains why no plan exists. When its
 * `details.needs_archive` is set, the archive indexes may hold a version that helps.
 */
export function resolve<C extends Candidate>(input: ResolveInput<C>): Resolution<C> {
  const { request } = input
  // A plain removal never installs a substitute. It cascades, so that a refusal can name them all.
  const plain = onlyRemoves(request)
  const universe = new Universe({
    ...input,
    available: plain ? [] : input.available,
    request: { ...request, cascade: plain || request.cascade || request.exactly },
  })
  const goals = requestGoals(universe)
  const result = search(universe, goals)
  if (result.kind === "failure") throw explain(universe, result)
  const outcome = outcomeOf(universe, goals, result)
  if (plain && !request.cascade) refuseCascade(outcome)
  const unlisted = outcome.removed.find((pkg) => pkg.held)
  if (unlisted !== undefined) {
    const { name, version } = unlisted
    throw held(unlisted).with({
      message: `${name} is held at ${version}, but is not in the list`,
      hint: `Add it to the list, or release it with \`peipkg unhold ${name}\`.`,
    })
  }

  const shortfalls = shortfallsOf(outcome)
  const keptBack = new Map(shortfalls.flatMap(({ kept }) => (kept ? [[kept.name, kept]] : [])))
  return {
    operations: operationsOf(outcome) as Resolution<C>["operations"],
    displacements: displacementsOf(outcome),
    substitutions: substitutionsOf(outcome),
    keptBack: sortByName(keptBack.values()),
    warnings: warningsOf(
      outcome,
      shortfalls.flatMap(({ warning }) => warning ?? []),
    ),
    suggestions: suggestionsOf(outcome),
    archives: archiveUseOf(outcome),
    satisfiedBy: Object.fromEntries(
      [...outcome.answers].flatMap(([{ purpose }, { name }]) =>
        purpose.kind === "install" ? [[purpose.relation.name, name]] : [],
      ),
    ),
  }
}

function refuseCascade({ universe, decisions }: Outcome): void {
  const extra = [...decisions.values()].filter(
    ({ choice }) => choice.action === "remove" && !universe.removing.has(choice.name),
  )
  if (extra.length === 0) return
  const dependants = extra.map(({ choice }) => choice.name).sort()
  const requested = listOf([...universe.removing].sort())
  const lines = extra.slice(0, 20).map(({ goal }) => `  ${describeGoal(goal)}`)
  const message = [`cannot remove ${requested} without ${listOf(dependants)}:`, ...lines].join("\n")
  throw new ResolveError("dependants-broken", message, { details: { packages: dependants } })
}

/** PSD-009 §4.2.6. What the installed version suggested already is not suggested again. */
function suggestionsOf({ universe, added, stands }: Outcome): Resolution["suggestions"] {
  return added.flatMap(({ name: by, pkg }) => {
    const known = new Set(universe.installed.get(by)?.optional_dependencies.map(({ name }) => name))
    return pkg.optional_dependencies
      .filter(
        (relation) => !known.has(relation.name) && !universe.satisfiers(relation).some(stands),
      )
      .map(({ name }) => ({ name, by }))
  })
}
