import { labelOf } from "@peipkg/format"
import { append } from "./collections.ts"
import { adds, type Choice } from "./goal.ts"
import { meets } from "./matching.ts"
import type { Outcome } from "./outcome.ts"
import type { Candidate, Displacement } from "./types.ts"

/** Whether the package goes to make way: not on request, nor merely for being unneeded. */
function isOusted({ universe, decisions }: Outcome, name: string): boolean {
  return decisions.get(name)?.choice.action === "remove" && !universe.removing.has(name)
}

/** A package that goes, and the dependants that go with it. */
function lostWith(outcome: Outcome, first: Candidate): string[] {
  const lost = new Set([first])
  for (const pkg of lost)
    for (const [dependant] of outcome.universe.dependants(pkg))
      if (isOusted(outcome, dependant.name) && !outcome.successors.has(dependant.name))
        lost.add(dependant)
  return [...lost].map(({ name }) => name)
}

/** For each new package, the new ones that could not come without it. */
function neededBy({ universe, added, stands }: Outcome): Map<Choice, Choice[]> {
  const needers = new Map<Choice, Choice[]>()
  for (const choice of added) {
    for (const relation of choice.pkg.dependencies) {
      const providers = universe.satisfiers(relation, choice.pkg.repo).filter(stands)
      if (providers.every(adds)) for (const provider of providers) append(needers, provider, choice)
    }
  }
  return needers
}

/** The installed packages that cannot stay beside a new one, and what it does to each. */
function* oustedBy(outcome: Outcome, choice: Choice): Generator<[Candidate, string]> {
  const { universe, successors } = outcome
  for (const { other } of universe.clashes(choice)) {
    if (other.action !== "keep" || !isOusted(outcome, other.name)) continue
    if (!successors.get(other.name)?.includes(choice.pkg))
      yield [other.pkg, `conflicts with ${other.name}`]
  }
  const old = universe.installed.get(choice.name)
  for (const [dependant, relation] of old ? universe.dependants(old) : []) {
    if (!isOusted(outcome, dependant.name) || successors.has(dependant.name)) continue
    if (!meets(choice.pkg, relation)) yield [dependant, `no longer suits ${dependant.name}`]
  }
}

/**
 * Who removes whom. It is read from the finished system rather than from the search's path, so it
 * does not depend on what else the request holds.
 */
export function displacementsOf(outcome: Outcome): Displacement[] {
  const { universe, added, removed, successors } = outcome
  const found: Displacement[] = []
  for (const old of removed) {
    for (const by of successors.get(old.name) ?? []) {
      const removes = lostWith(outcome, old)
      found.push({ by, through: "replaces", act: `replaces ${old.name}`, removes })
    }
  }
  if (!removed.some(({ name }) => isOusted(outcome, name))) return found

  const needers = neededBy(outcome)
  for (const choice of added) {
    for (const [victim, act] of new Map(oustedBy(outcome, choice))) {
      const removes = lostWith(outcome, victim)
      const behind = new Set([choice])
      for (const each of behind) for (const needer of needers.get(each) ?? []) behind.add(needer)
      for (const { pkg: by } of successors.has(victim.name) ? [choice] : behind) {
        const way = by === choice.pkg ? act : `needs ${labelOf(choice.pkg)}, which ${act}`
        found.push({ by, through: "conflicts", act: way, removes })
      }
      // An installed package that declares the conflict takes its own dependants with it.
      if (universe.clashes(choice).some(({ declarer }) => declarer === victim)) {
        const [, ...dependants] = removes
        found.push({
          by: victim,
          through: "conflicts",
          act: `conflicts with ${choice.name}`,
          removes: dependants,
        })
      }
    }
  }
  return found
}
