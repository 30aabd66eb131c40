import { adds } from "./goal.ts"
import type { Outcome } from "./outcome.ts"
import type { Resolution } from "./types.ts"

/** The repositories that answer to the name of a new package, and have a higher priority than it. */
function outranking(outcome: Outcome): string[] {
  const repos = outcome.added.flatMap(({ name, pkg }) => {
    const { purpose } = outcome.decisionOn(name).goal
    if (purpose.kind === "exact") return []
    return [name, ...("relation" in purpose ? [purpose.relation.name] : [])]
      .flatMap((each) => outcome.universe.offering(each))
      .filter((other) => adds(other) && other.pkg.priority < pkg.priority)
      .flatMap((other) => other.pkg.repo ?? [])
  })
  return [...new Set(repos)].sort()
}

export function archiveUseOf(outcome: Outcome): Resolution["archives"] {
  const useful = [...outcome.answers].some(
    ([
      {
        choices: [best],
      },
      choice,
    ]) => best !== undefined && choice !== best && adds(best),
  )
  return { needed: outranking(outcome), useful }
}
