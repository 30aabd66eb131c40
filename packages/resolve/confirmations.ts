import { labelOf, type Relation } from "@peipkg/format"
import { append, listOf } from "./collections.ts"
import { adds, type Choice } from "./goal.ts"
import { is, wordsOf } from "./matching.ts"
import type { Outcome } from "./outcome.ts"
import { compareChoices } from "./ranking.ts"
import type { Candidate, Confirmation } from "./types.ts"
import { sourced, sourceOf } from "./wording.ts"

/** PSD-009 §6.5.7; also guarded are an official package at equal priority, and an orphan, whose priority is lost. */
function isGuardedFrom(
  victim: Candidate & { readonly orphaned?: boolean },
  intruder: Candidate,
): boolean {
  if (intruder.official) return false
  return (
    victim.orphaned === true ||
    victim.priority < intruder.priority ||
    (victim.official && victim.priority === intruder.priority)
  )
}

/** For each removal that no other caused, the packages that go: itself and its dependants. */
function cascades({ decisions }: Outcome): Map<string, Candidate[]> {
  const roots = new Map<string, string>()
  const victims = new Map<string, Candidate[]>()
  for (const [name, { choice, goal }] of decisions) {
    if (choice.action !== "remove") continue
    const root = goal.purpose.kind === "dependant" ? roots.get(goal.causes[0]!.name) : undefined
    roots.set(name, root ?? name)
    append(victims, name, choice.pkg)
    if (root !== undefined) append(victims, root, choice.pkg)
  }
  return victims
}

function* foreignRemovals(outcome: Outcome): Generator<Confirmation> {
  const { universe, added, removed, successors } = outcome
  const victims = cascades(outcome)
  function* guard(
    kind: Confirmation["kind"],
    intruder: Candidate,
    act: string,
    name: string,
  ): Generator<Confirmation> {
    const guarded = victims.get(name)?.filter((pkg) => isGuardedFrom(pkg, intruder)) ?? []
    if (guarded.length === 0) return
    const loss = `which removes the more trusted ${listOf(guarded.map(sourced))}`
    const packages = [intruder, ...guarded].map((pkg) => pkg.name)
    yield { kind, detail: `${sourced(intruder)} ${act}, ${loss}`, packages }
  }
  for (const { name } of removed) {
    for (const heir of successors.get(name) ?? []) {
      yield* guard("foreign-replaces", heir, `replaces ${name}`, name)
    }
  }
  for (const choice of added) {
    for (const { other, declarer, relation } of universe.clashes(choice)) {
      if (other.action !== "keep" || universe.removing.has(other.name)) continue
      if (successors.has(other.name)) continue
      yield* guard("foreign-conflicts", declarer, `conflicts with ${relation.name}`, other.name)
    }
  }
}

/** The dependencies and install requests that the plan has to meet anew. */
function* needsOf(outcome: Outcome): Generator<[Relation, Candidate | undefined]> {
  const { universe, answers, added, removed } = outcome
  for (const [{ purpose }, choice] of answers) {
    if (purpose.kind === "install" && adds(choice)) yield [purpose.relation, undefined]
  }
  for (const { pkg } of added) for (const relation of pkg.dependencies) yield [relation, pkg]
  for (const old of [
    ...removed,
    ...added.flatMap(({ name }) => universe.installed.get(name) ?? []),
  ]) {
    for (const [pkg, relation] of universe.dependants(old)) {
      if (!outcome.stands(universe.keeping(pkg))) continue
      const successor = outcome.decisions.get(old.name)?.choice
      if (!universe.satisfiers(relation, pkg.repo).includes(successor!)) yield [relation, pkg]
    }
  }
}

/**
 * A provider standing in for a real package of a more trusted repository: because that one fails
 * the constraint (PSD-009 §4.2.4), or because the search passed it over for another reason.
 */
function* lowTrustProvides(outcome: Outcome): Generator<Confirmation> {
  const { universe, decisions } = outcome
  const pulledIn = ({ name }: Choice, { name: role }: Relation): boolean => {
    const { choice, goal } = decisions.get(name) ?? {}
    if (choice === undefined || goal === undefined || !adds(choice)) return false
    return "relation" in goal.purpose && goal.purpose.relation.name === role
  }
  for (const [relation, dependant] of needsOf(outcome)) {
    if (!universe.isVirtual(relation.name)) continue
    const standing = universe.satisfiers(relation, dependant?.repo).filter(outcome.stands)
    if (standing.length === 0 || standing.some(({ pkg }) => is(pkg, relation))) continue
    const provider = standing.reduce((a, b) => (b.pkg.priority < a.pkg.priority ? b : a))
    const rival = universe
      .named(relation.name)
      .filter(({ pkg, barred }) => barred !== "foreign" && pkg.priority < provider.pkg.priority)
      .sort((a, b) => compareChoices(b, a))
      .find(({ pkg }) => pulledIn(provider, relation) || (!pkg.archived && !is(pkg, relation)))
    if (rival === undefined) continue
    const role = `${wordsOf(relation)}${dependant ? ` for ${dependant.name}` : ""}`
    yield {
      kind: "low-trust-provides",
      detail: `${sourced(provider.pkg)} provides ${role}, in place of ${labelOf(rival.pkg)} from the more trusted ${sourceOf(rival.pkg)}`,
      packages: [provider.name, relation.name],
    }
  }
}

function* downgrades({ universe, added }: Outcome): Generator<Confirmation> {
  for (const { action, name, pkg } of added) {
    if (action !== "downgrade") continue
    const detail = `${name} would go back from ${universe.installed.get(name)!.version} to ${pkg.version}`
    yield { kind: "downgrade", detail, packages: [name] }
  }
}

/** What needs separate consent, once for each kind and set of packages. */
export function confirmationsOf(outcome: Outcome): Confirmation[] {
  const all = [...downgrades(outcome), ...foreignRemovals(outcome), ...lowTrustProvides(outcome)]
  const distinct = Map.groupBy(all, ({ kind, packages }) => `${kind} ${packages.join()}`)
  return [...distinct.values()].map(([first]) => first!)
}
