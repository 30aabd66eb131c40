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
