import type { PeipkgError } from "@peipkg/errors"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { AuditError } from "./errors.ts"
import type { AuditedPackage } from "./event.ts"
import type { ElevatedKind } from "./kinds.ts"
import { type Auditing, record } from "./record.ts"

export interface ElevatedAct {
  readonly kind: ElevatedKind
  /** What would happen and why it is out of the ordinary, for a person to judge. */
  readonly detail: string
  readonly packages?: readonly AuditedPackage[]
  readonly repo?: string
  /** Only for an act on an existing transaction. Other consents come before theirs has a number. */
  readonly txn_id?: number
}

/** The port that asks the operator. Its answer is a record of intent, not a cryptographic proof. */
export class Authoriser extends Context.Service<
  Authoriser,
  { readonly decide: (act: ElevatedAct) => Effect.Effect<boolean, PeipkgError> }
>()("peipkg/Authoriser") {}

export type Authorising = Authoriser | Auditing

/** Asks about an act that the operation can do without. Consent is audited. */
export function offer(act: ElevatedAct): Effect.Effect<boolean, PeipkgError, Authorising> {
  return Effect.gen(function* () {
    const granted = yield* (yield* Authoriser).decide(act)
    if (granted) yield* recordDecision(act, "success")
    return granted
  })
}

/** Asks about an act that the operation needs, and fails if it is refused. Both are audited. */
export function authorise(act: ElevatedAct): Effect.Effect<void, PeipkgError, Authorising> {
  return Effect.gen(function* () {
    if (yield* offer(act)) return
    yield* recordDecision(act, "rejection")
    yield* Effect.fail(
      new AuditError("authorisation-required", act.detail, {
        hint: `If you mean it, repeat the command with --authorise ${act.kind}.`,
        details: { kind: act.kind },
      }),
    )
  })
}

function recordDecision(
  { kind, detail, ...subject }: ElevatedAct,
  outcome: "success" | "rejection",
): Effect.Effect<void, never, Auditing> {
  return record("peipkg.authorisation", { ...subject, outcome, reason: `${kind}: ${detail}` })
}
