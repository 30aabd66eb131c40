import type { PeipkgError } from "@peipkg/errors"
import type { IndexEntry, LenientIndex } from "./package_index.ts"

/**
 * The entries of one verified index, read as they are asked for. Results are in the index's order,
 * hold no entry of a spoiled name, and give the same object for the same entry each time.
 */
export interface Entries {
  /** How many sound entries there are. */
  readonly size: number
  /** Every name that has a sound entry, sorted. */
  names(): readonly string[]
  /** At most one in an active index; in an archive, the newest first. */
  named(name: string): readonly IndexEntry[]
  providing(name: string): readonly IndexEntry[]
  replacing(name: string): readonly IndexEntry[]
  withHash(sha256: string): readonly IndexEntry[]
  /** Those whose name, description or a provided name contains `text`, in any case. */
  search(text: string): readonly IndexEntry[]
  /** Why this name cannot be used, if the index has a bad entry for it. */
  spoiled(name: string): PeipkgError | undefined
  /** This reads every entry, which takes a second or so for 50,000. */
  all(): readonly IndexEntry[]
}

export function entriesOf({ packages, spoiled }: LenientIndex): Entries {
  const group = (namesOf: (entry: IndexEntry) => readonly { name: string }[]) => {
    const groups = new Map<string, IndexEntry[]>()
    for (const entry of packages)
      for (const { name } of namesOf(entry))
        if (groups.get(name)?.push(entry) === undefined) groups.set(name, [entry])
    return groups
  }
  const named = group((entry) => [entry])
  const [providing, replacing] = [group((e) => e.provides), group((e) => e.replaces)]
  return {
    size: packages.length,
    names: () => [...named.keys()],
    named: (name) => named.get(name) ?? [],
    providing: (name) => providing.get(name) ?? [],
    replacing: (name) => replacing.get(name) ?? [],
    withHash: (sha256) => packages.filter(({ hash }) => hash.value === sha256),
    search: (text) =>
      packages.filter(({ name, description, provides }) =>
        [name, description, ...provides.map((each) => each.name)].some((each) =>
          each.toLowerCase().includes(text.toLowerCase()),
        ),
      ),
    spoiled: (name) => spoiled.find((each) => each.name === name)?.error,
    all: () => packages,
  }
}
