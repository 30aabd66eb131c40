import type { PeipkgError } from "@peipkg/errors"
import { filesOf, type InstalledPackage, type Item } from "@peipkg/store"
import { query, Root } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { type Job, runJobs } from "../jobs/run_jobs.ts"
import type { FileProblem } from "./compare.ts"

export type { FileProblem }

/** Small enough that one large package still spreads over the threads. */
const BATCH = 512

function jobsFor(
  root: string,
  { name, size_installed }: InstalledPackage,
  all: Item[],
): Job<"compare">[] {
  const bytesEach = Math.ceil(size_installed / all.length)
  return Array.from({ length: Math.ceil(all.length / BATCH) }, (_, batch) => {
    const items = all.slice(batch * BATCH, (batch + 1) * BATCH)
    const input = { root, owner: name, items, bytesEach }
    return { label: name, package: name, input, bytes: bytesEach * items.length }
  })
}

/** Compares the packages' files, in full, with what the database recorded. */
export const checkInstalled: (
  packages: readonly InstalledPackage[],
) => Effect.Effect<{ checked: number; problems: FileProblem[] }, PeipkgError, Root> = Effect.fn(
  "checkInstalled",
)(function* (packages) {
  const { root, sys } = yield* Root
  const jobs = yield* query((db) =>
    packages.flatMap((each) => jobsFor(root, each, filesOf(db, each.name))),
  )
  const problems = (yield* runJobs(sys, "compare", jobs, "check")).flat()
  return { checked: jobs.reduce((sum, { input }) => sum + input.items.length, 0), problems }
})
