import { availableParallelism } from "node:os"
import { setImmediate as yieldToSignals } from "node:timers/promises"
import { type Phase, progress } from "@peipkg/audit"
import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import { attemptToEnd } from "@peipkg/errors/effect"
import { isRunningKernel } from "@peipkg/kacs"
import type { Syscalls } from "@peipkg/linux"
import * as Effect from "effect/Effect"
import { type JobInput, type JobName, type JobResult, startJob, type Work } from "./jobs.ts"
import type { Order } from "./protocol.ts"

export interface Job<N extends JobName> {
  /** What a failure is about. */
  readonly label: string
  /** The name that its progress is reported under. */
  readonly package?: string | undefined
  readonly input: JobInput<N>
  /** What its progress adds up to. */
  readonly bytes: number
  /** The bytes that it hashes or writes, if more. */
  readonly effort?: number
}

/** Less work than this is done before threads would have started. */
const THREADED_EFFORT = 24 * 2 ** 20
/** Each thread takes about 40 MiB, and the disk is the limit well before this many are. */
const MAX_THREADS = 4
const SLICE_MILLISECONDS = 20

/** Runs work on this thread, pausing now and then so that signals and cancellation get through. */
async function drive(
  work: Work<unknown>,
  stop: Int32Array,
  onBytes: (bytes: number) => void,
): Promise<unknown> {
  for (let since = performance.now(); ;) {
    const step = stop[0] === 0 ? work.next() : work.return(undefined)
    if (step.done) return step.value
    onBytes(step.value)
    if (performance.now() - since < SLICE_MILLISECONDS) continue
    await yieldToSignals()
    since = performance.now()
  }
}

/** An effect whose interruption waits until the work has really stopped, so rollback never races it. */
function stoppable<A>(run: (stop: Int32Array) => Promise<A>): Effect.Effect<A, PeipkgError> {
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

/**
 * Runs jobs, largest first, and gives their results in the order asked. The first failure stops the
 * rest. Threads reach only the real kernel, so with any other port the jobs run here.
 */
export function runJobs<N extends JobName>(
  sys: Syscalls,
  name: N,
  jobs: readonly Job<N>[],
  phase: Phase | undefined,
): Effect.Effect<JobResult<N>[], PeipkgError> {
  const effortOf = (job: Job<N>): number => job.effort ?? job.bytes
  const effort = jobs.reduce((sum, job) => sum + effortOf(job), 0)
  const threaded = isRunningKernel(sys) && jobs.length > 1 && effort >= THREADED_EFFORT
  const total = jobs.reduce((sum, job) => sum + job.bytes, 0)

  async function runAll(
    stop: Int32Array,
    advance: (bytes: number, name?: string) => void,
  ): Promise<JobResult<N>[]> {
    const run = threaded
      ? (await import("./threads.ts")).runOnThread
      : ({ input }: Order, onBytes: (bytes: number) => void) =>
          drive(startJob(sys, name, input), stop, onBytes)
    const queue = [...jobs.entries()].sort(([, a], [, b]) => effortOf(b) - effortOf(a)).values()
    const results: JobResult<N>[] = []
    let failure: PeipkgError | undefined
    async function lane(): Promise<void> {
      for (const [index, { label, package: about, input, bytes }] of queue) {
        if (stop[0] !== 0) return
        let left = bytes
        try {
          const onBytes = (done: number): void => {
            left -= done
            advance(done, about)
          }
          results[index] = (await run({ name, input, stop }, onBytes)) as JobResult<N>
          advance(left, about)
        } catch (error) {
          failure ??= toPeipkgError(error).about(label)
          Atomics.store(stop, 0, 1)
        }
      }
    }
    const lanes = threaded ? Math.min(availableParallelism(), MAX_THREADS, jobs.length) : 1
    await Promise.all(Array.from({ length: lanes }, lane))
    if (failure !== undefined) throw failure
    advance(total)
    return results
  }

  const counter = phase === undefined ? Effect.succeed(() => {}) : progress(phase, total)
  return Effect.flatMap(counter, (advance) => stoppable((stop) => runAll(stop, advance)))
}
