import type { Relation } from "@peipkg/format"
import { adds, type Choice } from "./goal.ts"
import { is, wordsOf } from "./matching.ts"
import type { Outcome } from "./outcome.ts"
import { compareChoices } from "./ranking.ts"
import type { Candidate, Substitution } from "./types.ts"

/** The dependencies and install requests that the plan has to meet anew. */
function* needsOf(outcome: Outcome): Generator<[Relation, Candidate | undefined]> {
  const { universe, answers, added, removed, decisions, stands } = outcome
  for (const [{ purpose }, choice] of answers) {
    if (purpose.kind === "install" && adds(choice)) yield [purpose.relation, undefined]
  }
  for (const { pkg } of added) for (const relation of pkg.dependencies) yield [relation, pkg]
  const changed = added.flatMap(({ name }) => universe.installed.get(name) ?? [])
  for (const old of [...removed, ...changed]) {
    const fate = decisions.get(old.name)?.choice
    for (const [pkg, relation] of universe.dependants(old)) {
      if (!stands(universe.keeping(pkg))) continue
      if (!fate || !universe.satisfiers(relation, pkg.repo).includes(fate)) yield [relation, pkg]
    }
  }
}

/** Whether the provider is new to the role, whatever else brought it, or has made the real package unneeded. */
function takesOn(
  { universe, unneeded }: Outcome,
  provider: Choice,
  { name: role }: Relation,
): boolean {
  if (unneeded.has(role) && universe.installed.has(role)) return true
  const before = universe.installed.get(provider.name)
  return adds(provider) && !before?.provides.some(({ name }) => name === role)
}

/** Either the real package fails the constraint, or a newcomer is used although it does not. */
export function substitutionsOf(outcome: Outcome): Substitution[] {
  const { universe, stands } = outcome
  const found: Substitution[] = []
  for (const [relation, dependant] of needsOf(outcome)) {
    const standing = universe.satisfiers(relation, dependant?.repo).filter(stands)
    if (standing.length === 0 || standing.some(({ pkg }) => is(pkg, relation))) continue
    const provider = standing.reduce((a, b) => (b.pkg.priority < a.pkg.priority ? b : a))
    const newcomer = takesOn(outcome, provider, relation)
    const real = universe
      .named(relation.name)
      .filter(({ pkg, barred }) => barred !== "foreign" && pkg.priority < provider.pkg.priority)
      .sort((a, b) => compareChoices(b, a))
      .find(({ pkg }) => newcomer || (!pkg.archived && !is(pkg, relation)))
    const role = `${wordsOf(relation)}${dependant ? ` for ${dependant.name}` : ""}`
    if (real !== undefined) found.push({ provider: provider.pkg, real: real.pkg, role })
  }
  return found
}
