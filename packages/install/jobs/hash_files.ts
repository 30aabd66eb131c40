import type { PeipkgError } from "@peipkg/errors"
import { nativeSyscalls } from "@peipkg/linux"
import * as Effect from "effect/Effect"
import type { HostFile } from "./hash.ts"
import { type Job, runAll } from "./run_jobs.ts"

const BATCH = 256

/** Hashes files of the host on every core. One that no longer has its size gets no hash. */
export function hashFiles(
  label: string,
  files: readonly HostFile[],
  advance: (bytes: number) => void,
): Effect.Effect<(string | undefined)[], PeipkgError> {
  const jobs = Array.from({ length: Math.ceil(files.length / BATCH) }, (_, batch): Job<"hash"> => {
    const input = files.slice(batch * BATCH, (batch + 1) * BATCH)
    return { label, input, bytes: input.reduce((sum, { size }) => sum + size, 0) }
  })
  return Effect.map(runAll(nativeSyscalls, "hash", jobs, advance), (hashes) => hashes.flat())
}
