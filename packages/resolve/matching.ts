import { type Relation, satisfies } from "@peipkg/format"
import type { Package } from "./types.ts"

/** Whether the package itself, leaving its provides aside, is what `relation` describes. */
export function is(pkg: Package, { name, constraint }: Relation): boolean {
  return pkg.name === name && satisfies(pkg.version, constraint)
}

/** Whether the package meets a dependency, or triggers a conflict (PSD-009 §4.2.3). */
export function meets(pkg: Package, relation: Relation): boolean {
  if (is(pkg, relation)) return true
  const provision = pkg.provides.find(({ name }) => name === relation.name)
  if (provision === undefined) return false
  return provision.version === undefined || satisfies(provision.version, relation.constraint)
}

/** Replacement goes by real names, and no package replaces itself. */
export function supersedes(pkg: Package, other: Package): boolean {
  return pkg.name !== other.name && pkg.replaces.some((relation) => is(other, relation))
}

/** The real name, then the virtual ones. */
export function namesOf({ name, provides }: Package): string[] {
  return [name, ...provides.map((provision) => provision.name).filter((other) => other !== name)]
}

/** A relation as messages give it: `libfig >= 2`. */
export function wordsOf({ name, constraint }: Relation): string {
  return constraint === undefined ? name : `${name} ${constraint.trim().replace(/\s+/g, " ")}`
}
