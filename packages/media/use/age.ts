import { authorise, Authoriser, type ElevatedAct } from "@peipkg/audit"
import type { Operation } from "@peipkg/plan/call"
import { readSettings } from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import { clockDoubt, staleness } from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type { TrustedCopy } from "./choose_anchors.ts"

/** Asks before the target changes. The plan judges the signed dates, which these only repeat. */
export const approveAge = Effect.fn("approveAge")(function* ({ copy, own }: TrustedCopy) {
  const [now, settings] = [yield* Clock.currentTimeMillis, yield* withStore(readSettings)]
  const [repo, generatedAt] = [own?.name ?? copy.name, Date.parse(copy.generated_at)]
  const floor = { version: 0, generatedAt }
  const doubt = clockDoubt(now, floor)
  if (doubt !== undefined) {
    const detail = `${doubt}, so the age of the medium's copy of ${repo} cannot be judged`
    yield* authorise({ kind: "clock", repo, detail })
  }
  const stale = staleness(now, { floor, refreshedAt: generatedAt }, settings.repo(repo))
  if (stale !== undefined) {
    const detail = `the medium is old, and its copy of ${repo} stale: ${stale}`
    yield* authorise({ kind: "stale", repo, detail })
  }
})

/** Within one operation, the age of one repository is put to the operator once. */
export function askingAgeOnce<A>(operation: Operation<A>): Operation<A> {
  return Effect.flatMap(Authoriser, (outer) => {
    const granted = new Set<string>()
    const decide = Effect.fnUntraced(function* (act: ElevatedAct) {
      const subject = `${act.kind} ${act.repo}`
      const yes = granted.has(subject) || (yield* outer.decide(act))
      if (yes && (act.kind === "stale" || act.kind === "clock")) granted.add(subject)
      return yes
    })
    return Effect.provideService(operation, Authoriser, { decide })
  })
}
