import type { Goal } from "./goal.ts"
import type { Outcome } from "./outcome.ts"
import type { Operation } from "./types.ts"

/** Why a choice was made for a goal, as a plan shows it. */
function whyOf({ purpose, causes }: Goal, name: string): string {
  const cause = causes[0]?.name
  switch (purpose.kind) {
    case "install":
    case "exact":
    case "remove":
      return "requested"
    case "upgrade":
    case "refresh":
    case "successor":
      return purpose.subject.name === name ? "requested" : `replaces ${purpose.subject.name}`
    case "dependency":
      return `needed by ${purpose.subject.name}`
    case "dependant":
      return purpose.subject.name === name
        ? `depends on ${cause}`
        : `needed by ${purpose.subject.name}`
    case "conflict":
      return `conflicts with ${cause}`
    case "replaced":
      return `makes way for ${cause}`
    case "replacer":
      return `replaces ${cause}`
    case "cycle":
      return `breaks a cycle through ${cause}`
  }
}

export function operationsOf(outcome: Outcome): Operation[] {
  const { universe, decisionOn, added, removed, unneeded, successors, answers } = outcome
  const asked = new Map<string, Goal>()
  for (const [goal, { name }] of answers) {
    if (goal.purpose.kind !== "refresh" && !asked.has(name)) asked.set(name, goal)
  }
  const why = (name: string): string => whyOf(asked.get(name) ?? decisionOn(name).goal, name)

  const removals = removed.map((from): Operation => {
    const { name } = from
    const heir = universe.removing.has(name) ? undefined : successors.get(name)?.[0]
    if (heir !== undefined) return { action: "remove", name, from, why: `replaced by ${heir.name}` }
    const idle = unneeded.has(name) || decisionOn(name).goal.purpose.kind === "replaced"
    return { action: "remove", name, from, why: idle ? "no longer needed" : why(name) }
  })
  const additions = added.map(({ action, name, pkg }): Operation => {
    const from = universe.installed.get(name)
    const replaces = pkg.replaces
      .map((relation) => relation.name)
      .filter((old) => successors.get(old)?.includes(pkg))
    return {
      action: action as Operation["action"],
      name,
      ...(from && { from }),
      to: pkg,
      why: why(name),
      ...(replaces.length > 0 && { replaces }),
    }
  })
  return [...removals, ...additions]
}
