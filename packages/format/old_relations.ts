import { quote } from "@peipkg/text"
import { parseConstraint } from "./constraint.ts"
import { FormatError } from "./errors.ts"
import type { Fields } from "./fields.ts"
import { checkName } from "./identity.ts"
import { checkLimit, type Limits } from "./limits.ts"
import { parseVersionOperand } from "./version.ts"

/** A dependency, a conflict or a replacement. */
export interface Relation {
  readonly name: string
  readonly constraint?: string
  readonly arch?: "any"
}

/** Without a version it provides every version of the name. */
interface Provision {
  readonly name: string
  readonly version?: string
}

/** How a package stands to others (PSD-009 §4.1). Each list is sorted by name, without repeats. */
export interface Relations {
  readonly dependencies: readonly Relation[]
  readonly optional_dependencies: readonly Relation[]
  readonly conflicts: readonly Relation[]
  readonly provides: readonly Provision[]
  readonly replaces: readonly Relation[]
}

/** An index repeats a few constraints many times over, so the valid ones are remembered. */
const validConstraints = new Set<string>()

function checkConstraint(text: string): string {
  if (validConstraints.has(text)) return text
  parseConstraint(text)
  if (text.length < 64 && validConstraints.size < 4096) validConstraints.add(text)
  return text
}

function readReplacement(fields: Fields): Relation {
  const name = checkName(fields.string("name"))
  const constraint = fields.string("constraint", "")
  return constraint === "" ? { name } : { name, constraint: checkConstraint(constraint) }
}

function readRelation(fields: Fields): Relation {
  const relation = readReplacement(fields)
  const arch = fields.string("arch", "")
  if (arch === "") return relation
  if (arch === "any") return { ...relation, arch }
  throw new FormatError("relation-arch", `${relation.name} is qualified by arch ${quote(arch)}`)
}

function readProvision(fields: Fields): Provision {
  const name = checkName(fields.string("name"))
  const version = fields.string("version", "")
  if (version === "") return { name }
  parseVersionOperand(version)
  return { name, version }
}

export function readRelations(fields: Fields, limits: Limits): Relations {
  function list<T extends { name: string }>(
    key: keyof Relations,
    read: (fields: Fields) => T,
    fallback?: [],
  ): T[] {
    const { length } = fields.array(key, fallback)
    if (length === 0) return []
    checkLimit(limits, key === "replaces" ? "replaces" : "relations", length, key)
    const items = fields.objects(key).map(read)
    const bad = items.find((item, i) => i > 0 && items[i - 1]!.name >= item.name)
    if (bad === undefined) return items
    throw new FormatError("relation-order", `${key} repeats ${bad.name} or lists it out of order`)
  }
  return {
    dependencies: list("dependencies", readRelation),
    optional_dependencies: list("optional_dependencies", readRelation, []),
    conflicts: list("conflicts", readRelation),
    provides: list("provides", readProvision, []),
    replaces: list("replaces", readReplacement, []),
  }
}
