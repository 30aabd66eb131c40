import { adds } from "./goal.ts"
import type { Outcome } from "./outcome.ts"
import type { Resolution } from "./types.ts"

/** Whether a new package won although a more trusted repository answers to the same name. */
function outranked({ universe, added, decisions }: Outcome): boolean {
  return added.some(({ name, pkg }) => {
    const { purpose } = decisions.get(name)!.goal
    if (purpose.kind === "exact") return false
    return [name, ...("relation" in purpose ? [purpose.relation.name] : [])]
      .flatMap((each) => universe.offering(each))
      .some((other) => adds(other) && other.pkg.priority < pkg.priority)
  })
}

/** What older versions, which only the archive indexes list, could change in a plan. */
export function archiveUseOf(outcome: Outcome): Resolution["archives"] {
  if (outranked(outcome)) return "needed"
  const settled = [...outcome.answers].some(
    ([{ choices }, choice]) => choice !== choices[0] && adds(choices[0]!),
  )
  return settled ? "useful" : "needless"
}
