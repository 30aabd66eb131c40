import { reasonOf, record } from "@peipkg/audit"
import { printable } from "@peipkg/text"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { SdkError } from "./errors.ts"
import { ChangeHooks } from "./hooks.ts"
import type { Plan } from "./plan.ts"
import { audited } from "./step.ts"

/** Puts a plan to the site's policy. A refusal is audited here, so that of a dry run is too. */
export const approve = Effect.fn("approve")(function* (plan: Plan) {
  const objection = yield* (yield* ChangeHooks).approve(structuredClone(plan))
  if (objection === undefined) return
  const refusal = new SdkError(
    "policy-refused",
    printable(objection) || "a plugin refused the plan",
  )
  yield* record("peipkg.transaction-failed", {
    packages: plan.operations.map(audited),
    outcome: "rejection",
    reason: reasonOf(refusal),
  })
  return yield* Effect.fail(refusal)
}) satisfies (plan: Plan) => Operation<void>
