/**
 * The work that reads every byte. Nothing here loads Effect, since worker threads run it.
 *
 * @module
 */
import type { Syscalls } from "@peipkg/linux"
import { compare } from "../check/compare.ts"
import { extract } from "./extract.ts"
import { measure, read } from "./read.ts"
import type { Work } from "./work.ts"

export type { Work }

const JOBS = { measure, read, extract, compare }

export type JobName = keyof typeof JOBS
export type JobInput<N extends JobName> = Parameters<(typeof JOBS)[N]>[1]
export type JobResult<N extends JobName> =
  ReturnType<(typeof JOBS)[N]> extends Work<infer R> ? R : never

export function startJob(sys: Syscalls, name: JobName, input: unknown): Work<unknown> {
  return JOBS[name](sys, input as never)
}
