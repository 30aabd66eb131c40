/**
 * Bridges from code that throws to Effect's error channel.
 *
 * @module
 */
import * as Effect from "effect/Effect"
import type { PeipkgError } from "./error.ts"
import { toPeipkgError } from "./system_error.ts"

/** Runs synchronous code; what it throws becomes a typed failure. */
export function attempt<A>(run: () => A): Effect.Effect<A, PeipkgError> {
  return Effect.try({ try: run, catch: toPeipkgError })
}

/** Runs asynchronous code; interrupting the effect aborts `signal`. */
export function attemptAsync<A>(
  run: (signal: AbortSignal) => PromiseLike<A>,
): Effect.Effect<A, PeipkgError> {
  return Effect.tryPromise({ try: run, catch: toPeipkgError })
}

/** Leads the message of an effect's failure with what it is about. */
export function about(
  subject: string,
): <A, R>(effect: Effect.Effect<A, PeipkgError, R>) => Effect.Effect<A, PeipkgError, R> {
  return Effect.mapError((error: PeipkgError) => error.about(subject))
}

/** Like {@link attemptAsync}, but an interruption waits for the code to end, so that it can clean up. */
export function attemptToEnd<A>(
  run: (signal: AbortSignal) => Promise<A>,
): Effect.Effect<A, PeipkgError> {
  return Effect.callback<A, PeipkgError>((resume) => {
    const controller = new AbortController()
    const ended = Promise.try(run, controller.signal).then(
      (value) => resume(Effect.succeed(value)),
      (error: unknown) => resume(Effect.fail(toPeipkgError(error))),
    )
    return Effect.promise(() => (controller.abort(), ended))
  })
}
