import {
  compareVersions,
  parseConstraint,
  type Relation,
  type Relations,
  satisfies,
} from "@peipkg/format"

/** The packages that are published again at their next revision: each one's name and old version. */
export type Superseded = ReadonlyMap<string, string>

export const nextRevision = (version: string): string =>
  version.replace(/\d+$/, (revision) => String(BigInt(revision) + 1n))

/** Only a comparison with one of the two revisions can tell them apart. */
function repinClause(clause: string, old: string, pin: "moves" | "widens"): string {
  const next = nextRevision(old)
  const [parsed] = parseConstraint(clause)
  if (parsed === undefined || satisfies(old, clause) === satisfies(next, clause))
    return clause.trim()
  const { operator, operand } = parsed
  // What named the next revision meant a later build than this one, and still must.
  if (compareVersions(operand, old) !== 0) return `${operator} ${nextRevision(next)}`
  if (operator === "!=") return `!= ${old}, != ${next}`
  return operator === "=" && pin === "widens" ? `>= ${old}, <= ${next}` : `${operator} ${next}`
}

function repin(relation: Relation, superseded: Superseded, pin: "moves" | "widens"): Relation {
  const [old, { constraint }] = [superseded.get(relation.name), relation]
  if (old === undefined || constraint === undefined) return relation
  if (satisfies(old, constraint) === satisfies(nextRevision(old), constraint)) return relation
  const clauses = constraint.split(",").map((clause) => repinClause(clause, old, pin))
  return { ...relation, constraint: clauses.join(", ") }
}

/**
 * Relations that match each new revision exactly if they matched the old. A dependency on one
 * revision moves to the next, unless a package that `provided` the name might have met it too. A
 * conflict or a replacement goes on matching the old revision, which systems still have.
 */
export function repinRelations(
  relations: Relations,
  superseded: Superseded,
  provided: ReadonlySet<string>,
): Omit<Relations, "provides"> {
  const needs = (each: Relation): Relation =>
    repin(each, superseded, provided.has(each.name) ? "widens" : "moves")
  const excludes = (each: Relation): Relation => repin(each, superseded, "widens")
  return {
    dependencies: relations.dependencies.map(needs),
    optional_dependencies: relations.optional_dependencies.map(needs),
    conflicts: relations.conflicts.map(excludes),
    replaces: relations.replaces.map(excludes),
  }
}

/** Whether some relation would change its meaning if it were left as it is. */
export function isPinned(relations: Relations, superseded: Superseded): boolean {
  const { dependencies, optional_dependencies, conflicts, replaces } = relations
  return [dependencies, optional_dependencies, conflicts, replaces].some((list) =>
    list.some((relation) => repin(relation, superseded, "moves") !== relation),
  )
}
