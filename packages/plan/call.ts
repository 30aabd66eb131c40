import {
  type AuditSink,
  Authoriser,
  type ElevatedAct,
  ELEVATED_KINDS,
  type Operator,
  type Report,
  Reporter,
} from "@peipkg/audit"
import { type PeipkgError, SystemError, toPeipkgError } from "@peipkg/errors"
import { attemptAsync } from "@peipkg/errors/effect"
import { LockWait } from "@peipkg/linux/lock"
import type { Signers } from "@peipkg/signers/service"
import type { Root } from "@peipkg/store/service"
import { callback } from "@peipkg/text/schema"
import type { Transport } from "@peipkg/transport"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Schema from "effect/Schema"

/** Everything that an operation may need. Each can be replaced by a layer. */
export type Services = Root | Transport | AuditSink | Operator | Authoriser | Signers

/** How an operation talks to its caller. Given to `open`, it is the default for every call. */
export const Listeners = Schema.Struct({
  /** Hears warnings and progress. Unless one is given, warnings go to standard error. */
  onProgress: Schema.optional(callback<(report: Report) => void>()),
  /** Decides each elevated act that `authorise` does not name. Only `true` is consent. */
  authoriser: Schema.optional(callback<(act: ElevatedAct) => boolean | Promise<boolean>>()),
})
export type Listeners = typeof Listeners.Type

/** What every operation accepts last. */
export const CallOptions = Schema.Struct({
  ...Listeners.fields,
  /** The kinds of elevated act that are authorised in advance. Each use is audited. */
  authorise: Schema.optional(Schema.Array(Schema.Literals(ELEVATED_KINDS))),
  /** Seconds to wait for a lock that another process holds. Without it the call fails at once. */
  wait: Schema.optional(
    Schema.Number.check(Schema.isGreaterThanOrEqualTo(0, { expected: "a number of seconds" })),
  ),
  /** Aborting fails the call with the code `cancelled`, after rolling back anything not yet committed. */
  signal: Schema.optional(Schema.instanceOf(AbortSignal, { expected: "an AbortSignal" })),
})
export type CallOptions = typeof CallOptions.Type

export type Operation<A> = Effect.Effect<A, PeipkgError, Services>

/** Interrupts the effect when the signal aborts, and waits for it to wind down. */
function abortable<A>(effect: Operation<A>, signal: AbortSignal): Operation<A> {
  const cancelled = Effect.fail(new SystemError("cancelled", "cancelled"))
  return Effect.gen(function* () {
    if (signal.aborted) return yield* cancelled
    const fiber = yield* Effect.forkChild(effect)
    // An abort may come from a callback inside the effect's own synchronous work.
    const interrupt = (): void => queueMicrotask(() => fiber.interruptUnsafe())
    signal.addEventListener("abort", interrupt, { once: true })
    const exit = yield* Effect.ensuring(
      Fiber.await(fiber),
      Effect.sync(() => signal.removeEventListener("abort", interrupt)),
    )
    return yield* Exit.isFailure(exit) && Cause.hasInterruptsOnly(exit.cause) ? cancelled : exit
  })
}

/** Runs an operation with its caller's listeners, consents and signal. */
export function call<A>(
  { onProgress, authoriser, authorise = [], signal, wait }: CallOptions,
  effect: Operation<A>,
): Operation<A> {
  return Effect.gen(function* () {
    const [outer, report] = [yield* Authoriser, onProgress ?? (yield* Reporter)]
    const decide = (act: ElevatedAct): Effect.Effect<boolean, PeipkgError> => {
      if (authorise.includes(act.kind)) return Effect.succeed(true)
      return authoriser
        ? attemptAsync(async () => (await authoriser(act)) === true)
        : outer.decide(act)
    }
    const safely = (each: Report): void => {
      // A listener's fault, thrown or rejected, must not decide a transaction's fate.
      new Promise((resolve) => resolve(report(each))).catch(() => {})
    }
    const onWait = (message: string): void => safely({ type: "warning", code: "waiting", message })
    const prepared = effect.pipe(
      Effect.provideService(LockWait, { seconds: wait ?? (yield* LockWait).seconds, onWait }),
      Effect.provideService(Authoriser, { decide }),
      Effect.provideService(Reporter, safely),
    )
    return yield* signal === undefined ? prepared : abortable(prepared, signal)
  }).pipe(Effect.catchDefect((defect) => Effect.fail(toPeipkgError(defect))))
}
