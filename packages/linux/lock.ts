/**
 * Holding a lock for the length of an effect, and waiting for it.
 *
 * ```ts
 * yield* holdLock(() => tryLock(directory, { name: ".lock", transient: true, busy }))
 * ```
 *
 * @module
 */
import { setTimeout as sleep } from "node:timers/promises"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type * as Scope from "effect/Scope"
import { isBusy } from "./lock_file.ts"

export interface Waiting {
  readonly seconds: number
  /** Hears whom the wait is for, once for each holder. */
  readonly onWait: (message: string) => void
}

/** How long to wait for a lock that another holds. The default is not at all. */
export const LockWait: Context.Reference<Waiting> = Context.Reference<Waiting>("peipkg/LockWait", {
  defaultValue: () => ({ seconds: 0, onWait: () => {} }),
})

const POLL_MILLISECONDS = 100

/**
 * Holds what `take` returns until the scope closes. `take` calls `tryLock`, and is called again while
 * that refuses and {@link LockWait} allows. The wait is in real time, whatever the `Clock` says.
 */
export const holdLock: <Lock extends Disposable>(
  take: () => Lock,
) => Effect.Effect<Lock, PeipkgError, Scope.Scope> = Effect.fn("holdLock")(function* (take) {
  const { seconds, onWait } = yield* LockWait
  const deadline = performance.now() + seconds * 1000
  const taking = Effect.acquireRelease(attempt(take), (lock) =>
    Effect.ignore(attempt(() => lock[Symbol.dispose]())),
  )
  for (let told = ""; ;) {
    const result = yield* Effect.result(taking)
    if (Result.isSuccess(result)) return result.success
    const { failure } = result
    if (!isBusy(failure) || performance.now() >= deadline) return yield* Effect.fail(failure)
    if (told !== failure.message) onWait(`${(told = failure.message)}; waiting up to ${seconds} s`)
    yield* Effect.promise(() => sleep(POLL_MILLISECONDS))
  }
})
