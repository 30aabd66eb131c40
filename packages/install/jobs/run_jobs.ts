import { type Phase, progress } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { about } from "@peipkg/errors/effect"
import { nodeEngine } from "@peipkg/format/node"
import { isRunningKernel } from "@peipkg/kacs"
import type { Syscalls } from "@peipkg/linux"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { type JobInput, type JobName, type JobResult, startJob } from "./jobs.ts"
import { drive, stoppable } from "./run_work.ts"
import { hostThreads, type ThreadPool } from "./threads.ts"
import { inTurns, type Lane } from "./turns.ts"

/** How much work a job is. */
export interface Load {
  /** What its progress adds up to. */
  readonly bytes: number
  /** The bytes that it decompresses, if any. */
  readonly decoded?: number
  /** The bytes that it hashes or writes, if more than `bytes`. */
  readonly effort?: number
}

export interface Job<N extends JobName> extends Load {
  /** What a failure is about. */
  readonly label: string
  /** The name that its progress is reported under. */
  readonly package?: string | undefined
  readonly input: JobInput<N>
}

type RunJob = <N extends JobName>(name: N, job: Job<N>) => Effect.Effect<JobResult<N>, PeipkgError>

/** Less work than this is done before threads would have started. */
const THREADED_EFFORT = 24 * 2 ** 20
/** A job that decompresses this much, and is most of the work, gets a second thread to do that. */
const PAIRED_BYTES = 96 * 2 ** 20

/** Chooses the threads for so much work, if any. The default's reach only the running kernel. */
export const Threads = Context.Reference<(sys: Syscalls, effort: number) => ThreadPool | undefined>(
  "peipkg/Threads",
  {
    defaultValue: () => (sys, effort) =>
      effort >= THREADED_EFFORT && hostThreads.size > 0 && isRunningKernel(sys)
        ? hostThreads
        : undefined,
  },
)

/** Starts the threads ahead of work that is likely to need them. Unused, they soon go again. */
export function startThreads(sys: Syscalls): Effect.Effect<void> {
  return Effect.map(Threads, (choose) => choose(sys, Infinity)?.start())
}

const effortOf = ({ effort, bytes }: Load): number => effort ?? bytes

/** Gives the function that runs the jobs of one phase: on threads, if their loads are worth it. */
export function jobRunner(
  sys: Syscalls,
  loads: readonly Load[],
  advance: (bytes: number, name?: string) => void,
): Effect.Effect<RunJob> {
  const effort = loads.reduce((sum, load) => sum + effortOf(load), 0)
  const isHuge = (load: Load): boolean =>
    (load.decoded ?? 0) >= PAIRED_BYTES && effortOf(load) > effort / 2
  return Effect.map(Threads, (choose): RunJob => {
    const pool = loads.length > 1 || loads.some(isHuge) ? choose(sys, effort) : undefined
    const inTurn = inTurns(pool?.size ?? 0)
    pool?.start()

    async function run(
      name: JobName,
      job: Job<JobName>,
      stop: Int32Array,
      lane: Lane,
    ): Promise<unknown> {
      if (stop[0] !== 0) return undefined
      let left = job.bytes
      function onBytes(done: number): void {
        left -= done
        advance(done, job.package)
      }
      const order = { name, input: job.input, stop }
      const result = await (pool && isHuge(job)
        ? pool.runPaired(order, onBytes)
        : pool && lane === "worker"
          ? pool.run(order, onBytes)
          : drive(startJob({ sys, engine: nodeEngine }, name, job.input), stop, onBytes))
      if (stop[0] === 0) onBytes(left)
      return result
    }
    return (name, job) =>
      stoppable((stop) => inTurn(effortOf(job), (lane) => run(name, job, stop, lane))).pipe(
        Effect.map((result) => result as JobResult<typeof name>),
        about(job.label),
      )
  })
}

/** Runs jobs side by side, and gives their results in order. The first failure stops the rest. */
export function runAll<N extends JobName>(
  sys: Syscalls,
  name: N,
  jobs: readonly Job<N>[],
  advance: (bytes: number, name?: string) => void,
): Effect.Effect<JobResult<N>[], PeipkgError> {
  return Effect.flatMap(jobRunner(sys, jobs, advance), (run) =>
    Effect.forEach(jobs, (job) => run(name, job), { concurrency: "unbounded" }),
  )
}

/** {@link runAll}, for jobs that are the whole of a phase. */
export function runJobs<N extends JobName>(
  sys: Syscalls,
  name: N,
  jobs: readonly Job<N>[],
  phase: Phase,
): Effect.Effect<JobResult<N>[], PeipkgError> {
  const total = jobs.reduce((sum, { bytes }) => sum + bytes, 0)
  return Effect.flatMap(progress(phase, total), (advance) => runAll(sys, name, jobs, advance))
}
