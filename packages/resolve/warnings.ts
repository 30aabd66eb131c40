import { compareVersions, labelOf } from "@peipkg/format"
import { explainBriefly } from "./explain.ts"
import { adds } from "./goal.ts"
import type { Outcome } from "./outcome.ts"
import { upgradeTargets } from "./request_goals.ts"
import type { Installed, Warning } from "./types.ts"
import { describeGoal, sourced, sourceOf } from "./wording.ts"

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
      if (
        universe.available.get(role)?.some((p) => p.official) ||
        universe.installed.get(role)?.official
      ) {
        const message = `${sourced(pkg)} provides ${role}, which shadows an official package`
        yield { code: "shadows-official", message }
      }
    }
  }
}

/** Requests that got less than their best choice. */
function* aboutRequests({ universe, answers, decisions, unneeded }: Outcome): Generator<Warning> {
  for (const [goal, choice] of answers) {
    const best = goal.choices[0]!
    if (choice === best || !adds(best) || choice.action === "remove") continue
    if (unneeded.has(choice.name)) continue
    const decision = decisions.get(choice.name)!
    const reason =
      decision.goal === goal
        ? explainBriefly(universe, best, decision.obstacles[0]!)
        : describeGoal(decision.goal)
    yield choice.action === "keep"
      ? { code: "kept-back", message: `${labelOf(choice.pkg)} is kept back: ${reason}` }
      : {
          code: "passed-over",
          message: `${sourced(choice.pkg)} is chosen over ${sourced(best.pkg)}: ${reason}`,
        }
  }
}

/** The installed packages that the request is about, whether or not they change. */
function concerned({ universe, added, removed }: Outcome): Installed[] {
  const { upgrade = [] } = universe.request
  const installed = [...universe.installed.values()]
  if (upgrade === "all") return installed
  const names = new Set([...upgrade, ...[...added, ...removed].map(({ name }) => name)])
  return installed.filter(({ name }) => names.has(name))
}

function* aboutInstalled(outcome: Outcome): Generator<Warning> {
  for (const pkg of concerned(outcome)) {
    const target = pkg.held ? upgradeTargets(outcome.universe, pkg)[0] : undefined
    if (target !== undefined) {
      const message = `${pkg.name} is held at ${pkg.version}; ${labelOf(target.pkg)} is available`
      yield { code: "held-back", message }
    }
    // PSD-009 §6.5.6
    if (pkg.orphaned) {
      const message = `${labelOf(pkg)} is orphaned: ${sourceOf(pkg)} no longer vouches for it, so audit its files`
      yield { code: "orphaned", message }
    }
  }
}

export function warningsOf(outcome: Outcome): Warning[] {
  return [...aboutAdditions(outcome), ...aboutRequests(outcome), ...aboutInstalled(outcome)]
}
