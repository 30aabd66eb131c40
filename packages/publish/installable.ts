import { PeipkgError } from "@peipkg/errors"
import { labelOf } from "@peipkg/format"
import { type Candidate, resolve } from "@peipkg/resolve"
import type { IndexEntry } from "@peipkg/trust"

/** Whatever the dependencies of `entry` could lead to, so that no plan looks at the whole archive. */
function reachable(entry: Candidate, offering: ReadonlyMap<string, Candidate[]>): Candidate[] {
  const found = new Set([entry])
  for (const { dependencies } of found)
    for (const { name } of dependencies)
      for (const each of offering.get(name) ?? []) found.add(each)
  return [...found]
}

/** Why each of `wanted` cannot be installed on an empty system from `archive` alone, if it cannot. */
export function* obstacles(
  wanted: readonly IndexEntry[],
  archive: readonly IndexEntry[],
): Generator<[IndexEntry, PeipkgError]> {
  const [offering, byLabel] = [new Map<string, Candidate[]>(), new Map<string, Candidate>()]
  for (const entry of archive) {
    const candidate = { ...entry, repo: "this repository", priority: 0, official: true }
    byLabel.set(labelOf(entry), candidate)
    for (const { name } of [entry, ...entry.provides]) {
      if (!offering.get(name)?.push(candidate)) offering.set(name, [candidate])
    }
  }
  const proved = new Set<Candidate | undefined>()
  for (const entry of wanted) {
    const candidate = byLabel.get(labelOf(entry))
    if (candidate === undefined || entry.dependencies.length === 0 || proved.has(candidate))
      continue
    const available = reachable(candidate, offering)
    const architecture =
      available.find((each) => each.architecture !== "noarch")?.architecture ?? "x86_64"
    try {
      const { operations } = resolve({
        architecture,
        installed: [],
        available,
        request: { exact: [candidate] },
      })
      for (const { to } of operations) proved.add(to)
    } catch (error) {
      if (!(error instanceof PeipkgError)) throw error
      yield [entry, error]
    }
  }
}
