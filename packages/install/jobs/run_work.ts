import { setImmediate as yieldToSignals } from "node:timers/promises"
import type { PeipkgError } from "@peipkg/errors"
import { attemptToEnd } from "@peipkg/errors/effect"
import type * as Effect from "effect/Effect"
import type { Work } from "./work.ts"

/** Short, since a worker that has finished waits this long for its next job. */
const SLICE_MILLISECONDS = 2

/** Shared, so that a run of short jobs pauses too. */
let lastPause = 0

/** Runs work on this thread, pausing now and then so that signals, downloads and replies get through. */
export async function drive(
  work: Work<unknown>,
  stop: Int32Array,
  onBytes: (bytes: number) => void,
): Promise<unknown> {
  for (;;) {
    const step = stop[0] === 0 ? work.next() : work.return(undefined)
    if (step.done) return step.value
    onBytes(step.value)
    if (performance.now() - lastPause < SLICE_MILLISECONDS) continue
    await yieldToSignals()
    lastPause = performance.now()
  }
}

/** An effect whose interruption waits until the work has really stopped, so rollback never races it. */
export function stoppable<A>(run: (stop: Int32Array) => Promise<A>): Effect.Effect<A, PeipkgError> {
  return attemptToEnd((signal) => {
    const stop = new Int32Array(new SharedArrayBuffer(4))
    signal.addEventListener("abort", () => Atomics.store(stop, 0, 1))
    return run(stop)
  })
}

/** Runs synchronous work as an effect that can be interrupted wherever the work yields. */
export function runWork(work: () => Work<void>): Effect.Effect<void, PeipkgError> {
  return stoppable(async (stop) => void (await drive(work(), stop, () => {})))
}
