import {
  type Constraint,
  parseConstraint,
  parseVersionOperand,
  type Relation,
  satisfies,
  type Version,
} from "@peipkg/format"
import { remember } from "./collections.ts"
import type { Package } from "./types.ts"

const MOST_REMEMBERED = 4096
const versions = new Map<string, Version>()
const constraints = new Map<string, Constraint>()

/** An index repeats its versions and constraints many times over. */
function parsed<T>(cache: Map<string, T>, text: string, parse: (text: string) => T): T {
  if (text.length > 64) return parse(text)
  if (cache.size > MOST_REMEMBERED) cache.clear()
  return remember(cache, text, () => parse(text))
}

function within(version: string | undefined, constraint: string | undefined): boolean {
  if (version === undefined || constraint === undefined) return true
  return satisfies(
    parsed(versions, version, parseVersionOperand),
    parsed(constraints, constraint, parseConstraint),
  )
}

/** Whether the package itself, leaving its provides aside, is what `relation` describes. */
export function is(pkg: Package, { name, constraint }: Relation): boolean {
  return pkg.name === name && within(pkg.version, constraint)
}

/** Whether the package meets a dependency, or triggers a conflict (PSD-009 §4.2.3). */
export function meets(pkg: Package, relation: Relation): boolean {
  if (is(pkg, relation)) return true
  const provision = pkg.provides.find(({ name }) => name === relation.name)
  return provision !== undefined && within(provision.version, relation.constraint)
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
