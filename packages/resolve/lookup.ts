import type { Relation } from "@peipkg/format"
import { append } from "./collections.ts"
import { meets, namesOf } from "./matching.ts"
import type { Package } from "./types.ts"

/** Finds the members of a set of packages that meet a relation. */
export type Lookup<P> = (relation: Relation) => P[]

export function lookupIn<P extends Package>(packages: Iterable<P>): Lookup<P> {
  const byName = new Map<string, P[]>()
  for (const pkg of packages) for (const name of namesOf(pkg)) append(byName, name, pkg)
  return (relation) => byName.get(relation.name)?.filter((pkg) => meets(pkg, relation)) ?? []
}
