import { append, sortByName } from "./collections.ts"
import { meets, namesOf } from "./matching.ts"
import { notInstalled } from "./request_goals.ts"
import type { Installed } from "./types.ts"

const MOST_CHAINS = 20

/**
 * Why a package is there. Each chain is the shortest from one explicit package, through
 * dependencies and provides, to `name`; the nearest twenty are given. A chain never passes through
 * another explicit package. With no chain and not explicit, `autoremove` takes it unless it is held.
 */
export function whyInstalled(
  name: string,
  installed: readonly Installed[],
): { explicit: boolean; chains: string[][] } {
  const target = installed.find((pkg) => pkg.name === name)
  if (target === undefined) {
    throw notInstalled(
      name,
      installed.map((pkg) => pkg.name),
    )
  }
  const wanting = new Map<string, [Installed, Installed["dependencies"][number]][]>()
  for (const pkg of sortByName(installed)) {
    for (const relation of pkg.dependencies) append(wanting, relation.name, [pkg, relation])
  }

  const chains: string[][] = []
  // Each package reached, breadth first, with its next step towards the target.
  const towards = new Map<Installed, Installed | undefined>([[target, undefined]])
  for (const pkg of towards.keys()) {
    if (pkg.explicit && pkg !== target) {
      const chain: string[] = []
      for (let at: Installed | undefined = pkg; at; at = towards.get(at)) chain.push(at.name)
      if (chains.push(chain) === MOST_CHAINS) break
      continue
    }
    for (const [dependant, relation] of namesOf(pkg).flatMap((role) => wanting.get(role) ?? [])) {
      if (!towards.has(dependant) && meets(pkg, relation)) towards.set(dependant, pkg)
    }
  }
  return { explicit: target.explicit, chains }
}
