import { Reporter } from "@peipkg/audit"
import * as Effect from "effect/Effect"

/** For work that plans more than once: no warning is repeated, and those of `muted` codes are dropped. */
export function warningOnce<A, E, R>(
  effect: Effect.Effect<A, E, R>,
  muted: readonly string[] = [],
): Effect.Effect<A, E, R> {
  return Effect.flatMap(Reporter, (report) => {
    const said = new Set<string>()
    return Effect.provideService(effect, Reporter, (each) => {
      if (each.type !== "warning") return report(each)
      if (!muted.includes(each.code) && !said.has(each.message)) report(each)
      said.add(each.message)
    })
  })
}
