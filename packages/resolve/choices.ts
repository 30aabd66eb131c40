import { compareVersions } from "@peipkg/format"
import type { Choice } from "./goal.ts"
import type { Candidate, Installed } from "./types.ts"

/** The worst priority that an upgrade may come from: its own, or the best that carries it. */
function leastTrust(old: Installed, usable: readonly Candidate[]): number {
  if (old.unheard && !old.orphaned) return old.priority
  const best = usable
    .filter((pkg) => !pkg.archived)
    .reduce((least, { priority }) => Math.min(least, priority), Infinity)
  return old.repo === null || old.orphaned ? best : Math.max(best, old.priority)
}

function actionOf(pkg: Candidate, old: Installed | undefined): Choice["action"] {
  if (old === undefined) return "install"
  const order = compareVersions(pkg.version, old.version)
  return order > 0 ? "upgrade" : order < 0 ? "downgrade" : "reinstall"
}

/**
 * The ways to have one name installed. A candidate at the installed version is none of them, unless it
 * is to be reinstalled: the installed package stands for it.
 */
export function choicesAmong(
  candidates: readonly Candidate[],
  old: Installed | undefined,
  runsHere: (pkg: Candidate) => boolean,
  reinstalling: ReadonlySet<Candidate>,
): Map<Candidate, Choice> {
  const choices = new Map<Candidate, Choice>()
  const floor = old === undefined ? Infinity : leastTrust(old, candidates.filter(runsHere))
  if (old !== undefined) choices.set(old, { action: "keep", name: old.name, pkg: old })
  for (const pkg of candidates) {
    const action = actionOf(pkg, old)
    if (action === "reinstall" && !reinstalling.has(pkg)) continue
    let barred: Choice["barred"]
    if (!runsHere(pkg)) barred = "foreign"
    else if (old?.held && action !== "reinstall") barred = "held"
    else if (pkg.unavailable) barred = "unavailable"
    const drastic =
      action === "downgrade" ? "older" : pkg.priority > floor ? "less-trusted" : undefined
    choices.set(pkg, { action, name: pkg.name, pkg, barred, drastic })
  }
  return choices
}
