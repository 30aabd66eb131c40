/**
 * The work that reads every byte. Nothing here loads Effect, since worker threads run it.
 *
 * @module
 */
import { compare } from "../check/compare.ts"
import { decode } from "./decode.ts"
import { extract } from "./extract.ts"
import { hash } from "./hash.ts"
import { read, readIfExpected } from "./read.ts"
import type { Ports, Work } from "./work.ts"

const JOBS = {
  read,
  readIfExpected,
  extract,
  decode,
  hash,
  compare: ({ sys }: Ports, input: Parameters<typeof compare>[1]) => compare(sys, input),
}

export type JobName = keyof typeof JOBS
export type JobInput<N extends JobName> = Parameters<(typeof JOBS)[N]>[1]
export type JobResult<N extends JobName> =
  ReturnType<(typeof JOBS)[N]> extends Work<infer R> ? R : never

export function startJob(ports: Ports, name: JobName, input: unknown): Work<unknown> {
  return JOBS[name](ports, input as never)
}
