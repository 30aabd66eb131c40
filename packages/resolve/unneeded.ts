import type { Relation } from "@peipkg/format"
import { sortByName } from "./collections.ts"
import { lookupIn } from "./lookup.ts"
import { is } from "./matching.ts"
import type { Package } from "./types.ts"

/**
 * The packages that `roots` lead to. With `every`, each provider of a dependency counts; with `one`,
 * only one does, and then only if none that is needed anyway meets it.
 */
function reachable(
  system: readonly Package[],
  roots: ReadonlySet<string>,
  providers: "every" | "one",
): Package[] {
  const find = lookupIn(sortByName(system))
  const needed = new Set(system.filter(({ name }) => roots.has(name)))
  const open: Relation[] = []
  let [visited, nextOpen] = [0, 0]
  // Iterating a set also visits what is added meanwhile.
  for (const pkg of needed) {
    for (const relation of pkg.dependencies) {
      const found = find(relation)
      if (providers === "one" && found.length > 1) open.push(relation)
      else for (const each of found) needed.add(each)
    }
    // PSD-009 §7.3.1 lets no package go while another that replaces it stays.
    for (const relation of pkg.replaces)
      for (const each of find(relation)) if (is(each, relation)) needed.add(each)
    visited++
    for (let relation; visited === needed.size && (relation = open[nextOpen]); nextOpen++) {
      const [wanted, found] = [relation, find(relation)]
      const best = found.find((each) => is(each, wanted)) ?? found[0]
      if (best !== undefined && !found.some((each) => needed.has(each))) needed.add(best)
    }
  }
  return sortByName(needed)
}

/** The names that can go. Asked again of what remains, it finds none. */
export function unneededIn(
  system: readonly Package[],
  roots: ReadonlySet<string>,
  providers: "every" | "one",
): Set<string> {
  let needed = sortByName(system)
  for (let before = Infinity; needed.length < before; needed = reachable(needed, roots, providers))
    before = needed.length
  const names = (packages: readonly Package[]) => new Set(packages.map(({ name }) => name))
  return names(system).difference(names(needed))
}
