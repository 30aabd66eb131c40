import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { filesOf, type InstalledPackage } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { isConfiguration } from "../disk.ts"
import { type Job, runJobs } from "../jobs/run_jobs.ts"

export interface FileProblem {
  /** Empty for one of peipkg's own files. */
  readonly package: string
  readonly path: string
  /** `edited` is configuration that the operator changed: worth listing, but no damage. */
  readonly problem:
    "missing" | "modified" | "wrong-type" | "wrong-mode" | "no-descriptor" | "unreadable" | "edited"
}

const PROBLEMS = {
  missing: "missing",
  content: "modified",
  type: "wrong-type",
  mode: "wrong-mode",
  descriptor: "no-descriptor",
  unreadable: "unreadable",
} as const

/** Small enough that one large package still spreads over the threads. */
const BATCH = 512

/** Compares the packages' files, in full, with what the database recorded. */
export function checkInstalled(
  packages: readonly InstalledPackage[],
): Effect.Effect<{ checked: number; problems: FileProblem[] }, PeipkgError, Root> {
  return Effect.gen(function* () {
    const store = yield* Root
    const { root, sys } = store
    const jobs = yield* attempt(() =>
      store.read((db) =>
        packages.flatMap(({ name, size_installed }) => {
          const all = filesOf(db, name)
          const bytesEach = Math.ceil(size_installed / all.length)
          return Array.from(
            { length: Math.ceil(all.length / BATCH) },
            (_, batch): Job<"compare"> => {
              const items = all.slice(batch * BATCH, (batch + 1) * BATCH)
              return {
                label: name,
                package: name,
                input: { root, items, bytesEach },
                bytes: bytesEach * items.length,
              }
            },
          )
        }),
      ),
    )
    const results = yield* runJobs(sys, "compare", jobs, "check")
    const problems = jobs.flatMap(({ label, input }, index) =>
      results[index]!.map(({ path, difference }): FileProblem => {
        const changed = difference === "content" || difference === "type"
        const edited =
          changed &&
          isConfiguration(path) &&
          input.items.find((item) => item.path === path)?.type !== "dir"
        return {
          package: label,
          path: `/${path}`,
          problem: edited ? "edited" : PROBLEMS[difference],
        }
      }),
    )
    return { checked: jobs.reduce((sum, { input }) => sum + input.items.length, 0), problems }
  })
}
