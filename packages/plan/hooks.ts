import type { PeipkgError } from "@peipkg/errors"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type { Outcome } from "./outcome.ts"
import type { Plan } from "./plan.ts"

/** A site's say in every change. Each hook gets its own copy of the plan. */
export interface ChangeHooks {
  /**
   * Sees every plan, dry runs too, and sees it again if a package's own licence or farm proves to be
   * one that its index left out. A string refuses it, whatever is authorised.
   */
  approve(plan: Plan): Effect.Effect<string | undefined, PeipkgError>
  /** Every package is verified, and nothing is written. A failure stops the change. */
  beforeTransaction(plan: Plan): Effect.Effect<void, PeipkgError>
  /** The transaction is committed, so a failure only warns. It cannot be interrupted. */
  afterTransaction(outcome: Outcome): Effect.Effect<void, PeipkgError>
}

export const ChangeHooks: Context.Reference<ChangeHooks> = Context.Reference("peipkg/ChangeHooks", {
  defaultValue: (): ChangeHooks => ({
    approve: () => Effect.succeed(undefined),
    beforeTransaction: () => Effect.void,
    afterTransaction: () => Effect.void,
  }),
})
