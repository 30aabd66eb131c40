import { authorise, Authoriser, warn } from "@peipkg/audit"
import { toPeipkgError } from "@peipkg/errors"
import {
  applyTransaction,
  type Ending,
  mend,
  type PreparedTransaction,
  prepareTransaction,
} from "@peipkg/install"
import { hostPieces } from "@peipkg/linux"
import { cachedPackageName, hasCachedPackage } from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import { VERSION } from "@peipkg/store/version"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import type { Operation } from "../call.ts"
import type { WorkingPlan } from "../draft_plan.ts"
import { ChangeHooks } from "../hooks.ts"
import { markEvents } from "../marks.ts"
import { type Outcome, withoutTransaction } from "../outcome.ts"
import type { Plan } from "../plan.ts"
import type { Source } from "../source.ts"
import { isArrival, type Step } from "../step.ts"
import { storeMarks } from "../store_marks.ts"
import { verifyArrivals } from "./verify_arrivals.ts"

/** No repository can serve such a file again, so undo and repair will need this copy. */
function cacheUnlisted({ hash, file, listed }: Source): Operation<void> {
  return withStore((store) => {
    if (listed !== undefined || file.root !== undefined || hasCachedPackage(store, hash)) return
    using packages = store.make("packages")
    packages.writeFile(cachedPackageName(hash), hostPieces(file.path, new Uint8Array(256 * 1024)))
  }).pipe(
    Effect.catch(({ message }) =>
      warn("not-cached", `undo and repair will not find ${file?.path} in the cache: ${message}`),
    ),
  )
}

/** How a change ended, once nothing could refuse it any more. */
export type Conclusion = Outcome | Extract<Ending, { committed: false }>

/** A change of marks alone needs no journal: it is one write to the database. */
const changeMarks = Effect.fn("changeMarks")(function* ({ plan, installed }: WorkingPlan) {
  if (plan.marks.length > 0) yield* storeMarks(plan.marks, markEvents(plan, installed))
  return withoutTransaction(plan)
})

function askConsents({ plan, granted }: WorkingPlan): Operation<void> {
  const grant = Effect.provideService(Authoriser, { decide: () => Effect.succeed(true) })
  return Effect.andThen(
    Effect.forEach(plan.requires, authorise),
    grant(Effect.forEach(granted, authorise, { discard: true })),
  )
}

const announce = Effect.fn("announce")(function* (outcome: Outcome) {
  yield* Effect.catchCause(
    (yield* ChangeHooks).afterTransaction(structuredClone(outcome)),
    (cause) => warn("hook-failed", toPeipkgError(Cause.squash(cause)).message),
  )
  return outcome
})

const transact = Effect.fn("transact")(function* (
  prepared: PreparedTransaction,
  plan: Plan,
  steps: readonly Step[],
) {
  const ending = yield* applyTransaction(prepared)
  if (!ending.committed) return ending
  const outcome = { ...ending.report, plan }
  for (const { to } of steps.filter(isArrival)) yield* cacheUnlisted(to)
  return yield* announce(outcome)
})

/**
 * Gets the consents, downloads and verifies every package, and decides each change to the disk. Only
 * the cache is written and, once the site has agreed, the modes and descriptors that a repair mends.
 * It gives the step that then makes the change, which must be run uninterruptibly so that its result
 * is never lost. The lock must be held throughout.
 */
export function prepareChange(
  working: WorkingPlan,
  options: {
    readonly overwriteUnowned?: boolean | undefined
    readonly downloadOnly?: boolean | undefined
  },
): Operation<Operation<Conclusion>> {
  const { overwriteUnowned = false, downloadOnly = false } = options
  const { marks, installed, settings } = working
  return Effect.gen(function* () {
    const mending = working.plan.mends.length > 0
    if (working.steps.length === 0 && !mending)
      return downloadOnly ? Effect.succeed(withoutTransaction(working.plan)) : changeMarks(working)
    yield* askConsents(working)
    const { plan, steps, verified } = yield* verifyArrivals(working, downloadOnly)
    if (downloadOnly) return Effect.succeed(withoutTransaction(plan))

    const askSite = (yield* ChangeHooks).beforeTransaction(structuredClone(plan))
    // New files inherit from the descriptors that are mended, so those cannot wait for the transaction.
    if (mending) yield* Effect.andThen(askSite, mend(plan.mends))
    if (steps.length === 0) return announce(withoutTransaction(plan))
    const prepared = yield* prepareTransaction({
      changes: steps.map((step) => ({ ...step, to: verified.get(step.name) })),
      installed,
      marks,
      settings,
      architecture: plan.architecture,
      version: VERSION,
      overwriteUnowned,
      events: markEvents(plan, installed),
    })
    if (!mending) yield* askSite
    return transact(prepared, plan, steps)
  })
}
