import { type AuditedPackage, type Auditing, reasonOf, record } from "@peipkg/audit"
import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import { attempt, attemptAsync } from "@peipkg/errors/effect"
import { recover, startThreads } from "@peipkg/install"
import { locked, Root } from "@peipkg/store/service"
import { callback } from "@peipkg/text/schema"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { call, type Operation } from "./call.ts"
import { draftPlan } from "./draft_plan.ts"
import { SdkError } from "./errors.ts"
import { type Conclusion, prepareChange } from "./apply/prepare_change.ts"
import { options } from "./operation.ts"
import type { Outcome } from "./outcome.ts"
import type { Plan, SavedPlan } from "./plan.ts"
import { isFile, isRepair, type Request, type Selection } from "./request.ts"
import { checkStillFits, readSavedPlan } from "./apply/saved_plan.ts"
import { requireSystem } from "./state.ts"
import { auditedOf } from "./step.ts"
import { confirmMarks } from "./store_marks.ts"

export const ApplyOptions = options({
  /** Sets aside, instead of refusing, a file that is in the way and belongs to no package. */
  overwriteUnowned: Schema.optional(Schema.Boolean),
  /** Stops once the packages are verified and in the cache, so that the same change works offline. */
  downloadOnly: Schema.optional(Schema.Boolean),
})
export type ApplyOptions = typeof ApplyOptions.Type

export const ChangeOptions = options({
  ...ApplyOptions.fields,
  /** Shown the plan before anything is fetched, unless it changes no file. Only `true` goes on. */
  confirm: Schema.optional(callback<(plan: Plan) => boolean | Promise<boolean>>()),
})
export type ChangeOptions = typeof ChangeOptions.Type

/** A request for this many packages is worth starting the threads for while it is planned. */
const MANY = 8

/** For a request that never became a plan, its names are all that is known of its packages. */
function namedIn(request: Request | undefined): AuditedPackage[] {
  const { install, exactly, upgrade, reinstall, uninstall, repair, downgrade, mark } = request ?? {}
  return [install, exactly, upgrade, reinstall, uninstall, repair, mark?.explicit, mark?.auto]
    .concat([downgrade && [downgrade.name]])
    .filter(Array.isArray)
    .flat()
    .filter((name) => typeof name === "string")
    .map((name) => ({
      name: isFile(name) ? name : name.replace(/[\s<>=!].*/s, ""),
      version: "",
      architecture: "",
      repo: "",
    }))
}

const checkTarget = (request: Request | undefined): Operation<void> =>
  request && isRepair(request) ? requireSystem : Effect.void

function recordStop(
  cause: Cause.Cause<PeipkgError>,
  packages: readonly AuditedPackage[],
  txn_id: number,
): Effect.Effect<void, never, Auditing> {
  const error = Cause.hasInterruptsOnly(cause) ? undefined : toPeipkgError(Cause.squash(cause))
  // That refusal is audited where it is made, since a dry run meets it too.
  if (error?.code === "policy-refused") return Effect.void
  return record("peipkg.transaction-failed", {
    packages,
    txn_id,
    reason: error ? reasonOf(error) : "cancelled",
    outcome: txn_id === 0 ? "rejection" : "rollback",
  })
}

/** Plans and applies under one lock. Whatever stops it is audited as one failure event. */
function planAndApply(
  request: Request,
  review: (plan: Plan) => Operation<void>,
  given: ApplyOptions,
  selection?: Selection,
): Operation<Outcome> {
  return Effect.suspend(() => {
    // An interrupted effect yields no value, so how far it came is noted as it goes.
    const reached: { packages: AuditedPackage[]; txn_id: number; outcome?: Outcome } = {
      packages: namedIn(request),
      txn_id: 0,
    }
    const conclude = (conclusion: Conclusion): Operation<Outcome> => {
      if ("plan" in conclusion) return Effect.succeed((reached.outcome = conclusion))
      reached.txn_id = conclusion.txn_id
      return Effect.failCause(conclusion.cause)
    }
    const work = Effect.gen(function* () {
      if (reached.packages.length >= MANY) yield* startThreads((yield* Root).sys)
      yield* recover()
      yield* confirmMarks
      const working = yield* draftPlan(request, selection)
      reached.packages = working.steps.map(auditedOf)
      yield* review(working.plan)
      const makeChange = yield* prepareChange(working, given)
      return yield* Effect.uninterruptible(Effect.flatMap(makeChange, conclude))
    })
    const audited = Effect.onError(locked(work), (cause) =>
      reached.outcome ? Effect.void : recordStop(cause, reached.packages, reached.txn_id),
    )
    // A cancellation that came after the commit is too late, and the caller must hear of the success.
    return Effect.catch(call(given, Effect.andThen(checkTarget(request), audited)), (error) =>
      reached.outcome ? Effect.succeed(reached.outcome) : Effect.fail(error),
    )
  })
}

export function plan(request: Request, selection?: Selection): Operation<Plan> {
  return Effect.andThen(
    checkTarget(request),
    Effect.map(draftPlan(request, selection), (draft) => draft.plan),
  )
}

export function change(
  request: Request,
  given: ChangeOptions = {},
  selection?: Selection,
): Operation<Outcome> {
  const { confirm } = given
  const review = (plan: Plan): Operation<void> =>
    attemptAsync(async () => {
      if (confirm === undefined || plan.operations.length + plan.mends.length === 0) return
      if ((await confirm(structuredClone(plan))) !== true)
        throw new SdkError("declined", "the plan was not confirmed")
    })
  return planAndApply(request, review, given, selection)
}

export function apply(plan: SavedPlan, given: ApplyOptions = {}): Operation<Outcome> {
  return Effect.flatMap(
    attempt(() => readSavedPlan(plan)),
    (saved) =>
      planAndApply(saved.request, (fresh) => attempt(() => checkStillFits(saved, fresh)), given),
  )
}
