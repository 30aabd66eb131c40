import type { PeipkgError } from "@peipkg/errors"
import * as Effect from "effect/Effect"
import { Transport } from "./transport.ts"

/** No pause is longer, whatever `Retry-After` asks for. */
const MAX_PAUSE_MS = 15_000

/**
 * Repeats `action` after failures that may pass. The allowance starts afresh whenever `progress`
 * has grown, so a long download survives any number of breaks.
 */
export function retrying<A, R>(
  action: Effect.Effect<A, PeipkgError, R>,
  progress: () => number = () => 0,
): Effect.Effect<A, PeipkgError, R | Transport> {
  return Effect.flatMap(Transport, ({ retries, backoffMs }) => {
    const run = (failures: number, before: number): Effect.Effect<A, PeipkgError, R> =>
      Effect.catch(action, (error) => {
        const { transient, retry_after_ms = 0 } = error.details
        const inARow = progress() > before ? 0 : failures
        if (transient !== true || inARow >= retries) return Effect.fail(error)
        // The jitter keeps clients that failed together from returning together.
        const backoff = backoffMs * 2 ** inARow * (1 + Math.random() / 4)
        const pause = Math.min(MAX_PAUSE_MS, Math.max(backoff, Number(retry_after_ms)))
        return Effect.flatMap(Effect.sleep(pause), () => run(inARow + 1, progress()))
      })
    return run(0, progress())
  })
}
