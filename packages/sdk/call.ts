import {
  Authoriser,
  type ElevatedAct,
  type ElevatedKind,
  type Report,
  Reporter,
} from "@peipkg/audit"
import { type PeipkgError, SystemError, toPeipkgError } from "@peipkg/errors"
import { attemptAsync } from "@peipkg/errors/effect"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import type { Services } from "./services.ts"

/** How an operation talks to its caller. Given to `open`, it is the default for every call. */
export interface Listeners {
  /** Hears warnings and progress. Unless one is given, warnings go to standard error. */
  readonly onProgress?: ((report: Report) => void) | undefined
  /** Decides each elevated act that `authorise` does not name. Only `true` is consent. */
  readonly authoriser?: ((act: ElevatedAct) => boolean | Promise<boolean>) | undefined
}

/** What every operation accepts last. */
export interface CallOptions extends Listeners {
  /** The kinds of elevated act that are authorised in advance. Each use is audited. */
  readonly authorise?: readonly ElevatedKind[] | undefined
  /** Aborting fails the call with the code `cancelled`, after rolling back anything not yet committed. */
  readonly signal?: AbortSignal | undefined
}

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
  { onProgress, authoriser, authorise = [], signal }: CallOptions,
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
    const prepared = effect.pipe(
      Effect.provideService(Authoriser, { decide }),
      Effect.provideService(Reporter, safely),
    )
    return yield* signal === undefined ? prepared : abortable(prepared, signal)
  }).pipe(Effect.catchDefect((defect) => Effect.fail(toPeipkgError(defect))))
}
