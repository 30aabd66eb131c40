import type { ErrorJson } from "@peipkg/errors"
import type { JobName } from "./jobs.ts"

export interface Order {
  readonly name: JobName
  readonly input: unknown
  /** Shared memory: once it is non-zero, the job stops at its next piece. */
  readonly stop: Int32Array
  /** The memory of a channel to the thread that decompresses for this job. */
  readonly decoder?: SharedArrayBuffer
}

/** Any number of `bytes` messages, then one of the others. */
export type Reply =
  { readonly bytes: number } | { readonly result: unknown } | { readonly error: ErrorJson }
