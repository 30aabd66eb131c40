import { compareVersions, labelOf } from "@peipkg/format"
import { explainBriefly } from "./explain.ts"
import { adds, type Choice, type Goal } from "./goal.ts"
import type { Outcome } from "./outcome.ts"
import { upgradeTargets } from "./request_goals.ts"
import type { Installed, KeptBack, Warning } from "./types.ts"
import type { Universe } from "./universe.ts"
import { describeGoal, sourced, sourceOf } from "./wording.ts"

/** Something that the operator should hear of. With `kept`, the package is also named in the plan. */
export interface Shortfall {
  readonly warning?: Warning
  readonly kept?: KeptBack
}

function shortfall(
  code: string,
  { name, version }: Pick<Installed, "name" | "version">,
  reason: string,
  message = `${name} ${version} is kept back: ${reason}`,
): Shortfall {
  return { warning: { code, message }, kept: { name, version, reason } }
}

/** Why a goal had to do without `best`. */
function whyNot(outcome: Outcome, best: Choice, goal: Goal, choice: Choice): string {
  if (best.pkg.unavailable) return `${sourced(best.pkg)} ${best.pkg.unavailable}`
  const decision = outcome.decisionOn(choice.name)
  const [obstacle] = decision.obstacles
  return decision.goal === goal && obstacle
    ? explainBriefly(outcome.universe, best, obstacle)
    : describeGoal(decision.goal)
}

/** Requests that got less than their best choice, and any package whose best cannot be had. */
function* passedOver(outcome: Outcome): Generator<Shortfall> {
  const { answers, added, unneeded, decisionOn } = outcome
  const pulledIn = added
    .map((choice) => [decisionOn(choice.name).goal, choice] as const)
    .filter(([goal]) => !answers.has(goal) && goal.choices.find(adds)?.pkg.unavailable)
  for (const [goal, choice] of [...answers, ...pulledIn]) {
    const best = answers.has(goal) ? goal.choices[0] : goal.choices.find(adds)
    if (best === undefined || choice === best || !adds(best)) continue
    if (choice.action === "remove" || unneeded.has(choice.name)) continue
    const reason = whyNot(outcome, best, goal, choice)
    if (choice.action === "keep") {
      yield shortfall("kept-back", choice.pkg, reason)
      continue
    }
    const message = `${sourced(choice.pkg)} is chosen over ${sourced(best.pkg)}: ${reason}`
    yield best.name === choice.name || best.pkg.unavailable
      ? shortfall("passed-over", choice.pkg, reason, message)
      : { warning: { code: "passed-over", message } }
  }
}

/** Why an upgrade has nowhere to take a package, unless it is simply up to date. */
function whyStranded(universe: Universe, pkg: Installed): Shortfall | undefined {
  const [label, repo] = [labelOf(pkg), sourceOf(pkg)]
  const { name, version } = pkg
  if (pkg.orphaned) return { kept: { name, version, reason: `${repo} no longer vouches for it` } }
  if (pkg.unheard) return { kept: { name, version, reason: `${repo} ${pkg.unheard}` } }
  const spoiled = universe.offers.spoiled?.(name)
  if (spoiled !== undefined && spoiled.priority <= pkg.priority)
    return shortfall("kept-back", pkg, spoiled.error.message)
  if (pkg.repo === null) return undefined

  const current = universe.offers
    .named(name)
    .filter((each) => each.repo === pkg.repo && !each.archived && universe.runsHere(each))
  if (current.some((each) => compareVersions(each.version, version) >= 0)) return undefined
  const [older] = current.map((each) => each.version).sort()
  const reason = older
    ? `${repo} has gone back to ${older}`
    : `${repo} no longer offers it, so it gets no updates`
  return older
    ? shortfall("withdrawn", pkg, reason, `${label} is withdrawn: ${reason}`)
    : shortfall("dropped", pkg, reason, `${label} is dropped: ${reason}`)
}

/** The packages that were to be upgraded, and for which nothing was even tried. */
function* unmoved({ universe, stands }: Outcome): Generator<Shortfall> {
  for (const pkg of universe.installed.values()) {
    if (!universe.upgrading(pkg.name) || !stands(universe.keeping(pkg))) continue
    const [target] = upgradeTargets(universe, pkg)
    if (target === undefined) yield whyStranded(universe, pkg) ?? {}
    else if (pkg.held) {
      const available = `${labelOf(target.pkg)} is available`
      const message = `${pkg.name} is held at ${pkg.version}; ${available}`
      yield shortfall("held-back", pkg, `it is held; ${available}`, message)
    }
  }
}

export function shortfallsOf(outcome: Outcome): Shortfall[] {
  return [...passedOver(outcome), ...unmoved(outcome)]
}
