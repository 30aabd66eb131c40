import { compareVersions, labelOf } from "@peipkg/format"
import { listOf } from "./collections.ts"
import { explainBriefly } from "./explain.ts"
import { adds, permits } from "./goal.ts"
import type { Outcome } from "./outcome.ts"
import type { Warning } from "./types.ts"
import { sourced, sourceOf } from "./wording.ts"

function* aboutAdditions({ universe, added }: Outcome): Generator<Warning> {
  for (const { name, pkg } of added) {
    const old = universe.installed.get(name)
    if (old !== undefined && old.repo !== pkg.repo) {
      const trust =
        pkg.priority > old.priority && old.repo !== null ? ", which is less trusted" : ""
      const message = `${name} moves from ${sourceOf(old)} to ${sourceOf(pkg)}${trust}`
      yield { code: "repository-changed", message }
    }
    for (const { name: role, version } of pkg.provides) {
      // PSD-009 §4.1.4
      if (version !== undefined && compareVersions(version, pkg.version) > 0) {
        const message = `${labelOf(pkg)} claims to provide ${role} ${version}, above its own version`
        yield { code: "inflated-provides", message }
      }
      // PSD-009 §6.5.7
      if (pkg.official || role === name) continue
      if ([...universe.offers.named(role), universe.installed.get(role)].some((p) => p?.official)) {
        const message = `${sourced(pkg)} provides ${role}, which shadows an official package`
        yield { code: "shadows-official", message }
      }
    }
  }
}

/** A virtual name that was asked for, or a dependency on one that several could have met. */
function* aboutProviders({ added, answers, decisionOn }: Outcome): Generator<Warning> {
  for (const { name, pkg, action } of added) {
    const { goal } = decisionOn(name)
    if (action !== "install" || !("relation" in goal.purpose)) continue
    const role = goal.purpose.relation.name
    const rivals = goal.choices.filter((other) => adds(other) && permits(goal, other))
    const others = [...new Set(rivals.map((other) => other.name))].filter((each) => each !== name)
    if (role === name || (others.length === 0 && !answers.has(goal))) continue
    const over = others.length === 0 ? "" : `, and is chosen over ${listOf(others)}`
    yield { code: "provider-chosen", message: `${labelOf(pkg)} provides ${role}${over}` }
  }
}

/** Packages that take over from one that changes, but do not come. */
function* aboutSuccessors(outcome: Outcome): Generator<Warning> {
  const { universe, added, removed, successors, forgone, stands } = outcome
  const upgraded = added.flatMap(({ name, action }) =>
    action === "upgrade" ? (universe.installed.get(name) ?? []) : [],
  )
  for (const old of [...removed.filter(({ name }) => successors.has(name)), ...upgraded]) {
    const heirs = universe
      .successors(old)
      .filter(({ pkg }) => !pkg.archived && universe.runsHere(pkg))
    for (const [name, [heir]] of Map.groupBy(heirs, (each) => each.name)) {
      if (heir === undefined || universe.named(name).some(stands)) continue
      const obstacle = forgone.get(heir)
      const rest = obstacle
        ? `cannot come: ${explainBriefly(universe, heir, obstacle)}`
        : "is not installed; ask for it if you need that part"
      const message = `${sourced(heir.pkg)} takes over part of ${old.name}, but ${rest}`
      yield { code: "successor-left-out", message }
    }
  }
}

/** About the installed packages that the request concerns, whether or not they change. */
function* aboutInstalled({ universe, added, removed }: Outcome): Generator<Warning> {
  const changed = new Set([...added, ...removed].map(({ name }) => name))
  const installed = [...universe.installed.values()]
  // PSD-009 §6.5.6
  for (const pkg of installed) {
    if (!pkg.orphaned || !(changed.has(pkg.name) || universe.upgrading(pkg.name))) continue
    const message = `${labelOf(pkg)} is orphaned: ${sourceOf(pkg)} no longer vouches for it, so audit its files`
    yield { code: "orphaned", message }
  }
  const unheard = installed.filter(
    ({ name, unheard, orphaned }) =>
      unheard && !orphaned && universe.upgrading(name) && !changed.has(name),
  )
  for (const [cause, own] of Map.groupBy(unheard, (pkg) => `${sourceOf(pkg)} ${pkg.unheard}`)) {
    const message = `${cause}, so nothing is known of updates to ${listOf(own.map(({ name }) => name))}`
    yield { code: "kept-back", message }
  }
}

export function warningsOf(outcome: Outcome, shortfalls: readonly Warning[]): Warning[] {
  return [
    ...aboutAdditions(outcome),
    ...aboutProviders(outcome),
    ...aboutSuccessors(outcome),
    ...shortfalls,
    ...aboutInstalled(outcome),
  ]
}
