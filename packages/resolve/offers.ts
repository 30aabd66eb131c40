import type { Relation } from "@peipkg/format"
import { append } from "./collections.ts"
import type { Candidate, Offers, Package } from "./types.ts"

/** A package that lists a name among its relations. */
export type Mention<P = Candidate> = readonly [pkg: P, relation: Relation]

export function mentions<P extends Package>(
  packages: Iterable<P>,
  field: "dependencies" | "conflicts" | "provides" | "replaces",
): Map<string, Mention<P>[]> {
  const index = new Map<string, Mention<P>[]>()
  for (const pkg of packages)
    for (const relation of pkg[field]) append(index, relation.name, [pkg, relation])
  return index
}

/** A plain list of packages, as a look-up. */
export function offersOf<C extends Package>(packages: readonly C[]): Offers<C> {
  const named = Map.groupBy(packages, ({ name }) => name)
  const [providers, replacers] = [mentions(packages, "provides"), mentions(packages, "replaces")]
  return {
    named: (name) => named.get(name) ?? [],
    providing: (name) => providers.get(name)?.map(([pkg]) => pkg) ?? [],
    replacing: (name) => replacers.get(name)?.map(([pkg]) => pkg) ?? [],
    names: () => [...named.keys(), ...providers.keys()],
  }
}

/** `offers`, except that each of `pinned` is the only candidate for its name. */
export function withPinned(offers: Offers, pinned: readonly Candidate[]): Offers {
  if (pinned.length === 0) return offers
  const own = offersOf([...new Set(pinned)])
  const merged = (question: "named" | "providing" | "replacing") => (name: string) => [
    ...offers[question](name).filter((pkg) => own.named(pkg.name).length === 0),
    ...own[question](name),
  ]
  return {
    named: merged("named"),
    providing: merged("providing"),
    replacing: merged("replacing"),
    names: () => [...offers.names(), ...own.names()],
    spoiled: (name) => (own.named(name).length > 0 ? undefined : offers.spoiled?.(name)),
  }
}
