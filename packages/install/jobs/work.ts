import type { Engine } from "@peipkg/format/archive"
import type { Syscalls } from "@peipkg/linux"

/**
 * Plain synchronous code that yields how many bytes it has just done, so that the same function runs
 * on a worker thread or on the main one, and can be stopped wherever it yields.
 */
export type Work<Result> = Generator<number, Result, void>

/** What the thread that runs a job provides. */
export interface Ports {
  readonly sys: Syscalls
  readonly engine: Engine
}
