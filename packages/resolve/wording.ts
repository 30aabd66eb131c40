import { labelOf } from "@peipkg/format"
import { listOf } from "./collections.ts"
import type { Choice, Clash, Goal } from "./goal.ts"
import { wordsOf } from "./matching.ts"
import type { Obstacle } from "./solution.ts"
import type { Package } from "./types.ts"
import type { Universe } from "./universe.ts"

export function sourceOf({ repo }: Package): string {
  return repo ?? "a local file"
}

/** `plumd 0.9-1 from main`. */
export function sourced(pkg: Package): string {
  return `${labelOf(pkg)} from ${sourceOf(pkg)}`
}

export function describeChoice({ action, pkg }: Choice): string {
  if (action === "remove") return `removing ${pkg.name}`
  return action === "keep" ? `keeping ${labelOf(pkg)}` : sourced(pkg)
}

function describeClash({ other, declarer, relation }: Clash, newcomer: Package): string {
  const target = declarer === newcomer ? other.pkg : newcomer
  const label = (pkg: Package): string =>
    `${pkg === other.pkg && other.action === "keep" ? "the installed " : ""}${labelOf(pkg)}`
  const plain = relation.name === target.name && relation.constraint === undefined
  return `${label(declarer)} conflicts with ${label(target)}${plain ? "" : ` (${wordsOf(relation)})`}`
}

/** A goal as one line of an explanation. */
export function describeGoal({ purpose, causes }: Goal): string {
  const cause = causes[0]!
  switch (purpose.kind) {
    case "install":
      return `${wordsOf(purpose.relation)} is requested`
    case "exact":
      return `${labelOf(purpose.subject)} is requested`
    case "upgrade":
    case "refresh":
      return `${purpose.subject.name} is to be upgraded`
    case "remove":
      return `${purpose.subject.name} is to be removed`
    case "dependency":
      return `${labelOf(purpose.subject)} needs ${wordsOf(purpose.relation)}`
    case "dependant": {
      const change = cause.action === "remove" ? `removing ${cause.name}` : labelOf(cause.pkg)
      const needs = `${labelOf(purpose.subject)}, which needs ${wordsOf(purpose.relation)}`
      return `${change} would break the installed ${needs}`
    }
    case "conflict":
      return describeClash(purpose.clash, cause.pkg)
    case "replaced":
      return `${labelOf(cause.pkg)} replaces the installed ${labelOf(purpose.subject)}`
    case "successor":
      return `${purpose.subject.name} may go only if something replaces it`
    case "replacer":
      return `the installed ${labelOf(purpose.subject)} replaces ${cause.name}`
    case "cycle": {
      const { cycle } = purpose
      const shown = cycle.length > 12 ? [...cycle.slice(0, 11), "…"] : cycle
      return `the dependencies form a cycle: ${[...shown, cycle[0]].join(" -> ")}`
    }
  }
}

/** Why a choice was ruled out without being tried. */
export function describeObstacle(
  choice: Choice,
  obstacle: Exclude<Obstacle, { kind: "failure" }>,
): string {
  if (obstacle.kind === "clash") return describeClash(obstacle.clash, choice.pkg)
  const subject = describeChoice(choice)
  if (obstacle.kind === "taken") return `${subject} is ruled out by ${describeChoice(obstacle.by)}`
  switch (choice.barred ?? choice.drastic) {
    case "held":
      return `${subject} is ruled out because ${choice.name} is held`
    case "foreign":
      return `${subject} is built for ${choice.pkg.architecture}`
    case "unavailable":
      return `${subject} ${choice.pkg.unavailable}`
    case "needs-cascade":
    case undefined:
      return `${subject} was not asked for`
    case "older":
      return `${subject} would be a downgrade`
    case "less-trusted":
      return `${subject} would move it to a less trusted repository`
  }
}

/** What there is under a name that a goal found no use for. */
export function describeOffers(universe: Universe, name: string): string {
  const spoiled = universe.offers.spoiled?.(name)
  if (spoiled !== undefined) return spoiled.error.message
  const offers = universe.ranked(universe.offering(name), name).map(({ pkg, action }) => {
    const provided = pkg.provides.find((provision) => provision.name === name)?.version
    const notes = [action === "keep" && "installed", pkg.name !== name && `as ${name} ${provided}`]
    const note = notes.filter(Boolean).join(", ")
    return note === "" ? labelOf(pkg) : `${labelOf(pkg)} (${note})`
  })
  if (offers.length === 0) return `nothing provides ${name}`
  return `there is only ${listOf([...new Set(offers)], 6)}`
}
