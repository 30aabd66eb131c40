import type { PeipkgError } from "@peipkg/errors"
import { securityOf } from "@peipkg/kacs"
import type { Tree } from "@peipkg/linux"
import * as Effect from "effect/Effect"
import { type Journal, placeOf, type Step, temporary } from "../intent.ts"
import { createEntry } from "../jobs/extract.ts"
import { type Job, runJobs } from "../jobs/run_jobs.ts"
import { runWork } from "../jobs/run_work.ts"
import type { Work } from "../jobs/work.ts"
import type { PreparedTransaction } from "../prepare/prepare.ts"
import type { VerifiedPackage } from "../verify/verify_packages.ts"

/** Creating an entry takes about as long as hashing and writing this many bytes. */
const EFFORT_EACH = 16_384

/**
 * Gives where an entry is staged, if it is written at all. That is inside its final directory, so
 * the rename keeps the descriptor inherited there.
 */
function placesOf(
  journal: Journal,
  { arrivals }: PreparedTransaction,
): (path: string) => string | undefined {
  const names = new Map<Step, string>(
    arrivals.steps.map(({ step }) => [step, temporary(journal, step.path, "staged")]),
  )
  return (path) => {
    const step = arrivals.writes.get(path)
    const at = step && names.get(step)
    return step && at && (step.incoming.length === 1 ? at : placeOf(step, path, at))
  }
}

/**
 * What has to be there before the packages are extracted side by side. Directories get their
 * descriptors before anything is created in them (PSD-009 §3.4.7).
 */
function* stageShared(
  tree: Tree,
  journal: Journal,
  { shared, descriptors: { byPath } }: PreparedTransaction,
  placeOfEntry: (path: string) => string | undefined,
): Work<void> {
  const security = securityOf(tree.sys)
  for (const { path } of journal.descriptors) {
    const [directory, name] = tree.locate(path)
    directory.at(name, () => security.setDescriptor(directory.fd, name, byPath.get(path)))
  }
  for (const path of [...shared].sort()) {
    const at = placeOfEntry(path)
    if (at !== undefined) createEntry(tree, { type: "dir", path }, at, byPath.get(path))
    yield 0
  }
}

/** Builds everything new under its staged name. No installed path changes. */
export function stage(
  tree: Tree,
  journal: Journal,
  prepared: PreparedTransaction,
): Effect.Effect<void, PeipkgError> {
  const { request, arrivals, shared, descriptors } = prepared
  const [root, placeOfEntry] = [tree.directory("").path, placesOf(journal, prepared)]

  function jobFor({ expected, file, contents }: VerifiedPackage): Job<"extract"> {
    // A file whose hash the first pass left unchecked is read even if it is not written.
    const entries = contents.entries.filter(({ type, path }) =>
      arrivals.writes.has(path) ? !shared.has(path) : type === "file" && !expected.mostlyInstalled,
    )
    const described = entries.filter(({ path }) => descriptors.byPath.has(path))
    const input = {
      file,
      root,
      entries,
      places: entries.map(({ path }) => placeOfEntry(path)),
      descriptors: new Map(described.map(({ path }) => [path, descriptors.byPath.get(path)])),
      limits: request.settings.limits,
    }
    const last = entries.findLast((entry) => entry.type === "file")
    const decoded = Math.min(last ? last.offset + last.size : 0, contents.manifest.size_installed)
    const effort = decoded + entries.length * EFFORT_EACH
    const { label, size_compressed: bytes } = expected
    return { label, package: contents.manifest.name, input, bytes, decoded, effort }
  }

  return Effect.gen(function* () {
    yield* runWork(() => stageShared(tree, journal, prepared, placeOfEntry))
    const jobs = request.changes.flatMap(({ to }) => (to ? [jobFor(to)] : []))
    const needed = jobs.filter(({ input }) => input.entries.length > 0)
    yield* runJobs(tree.sys, "extract", needed, "stage")
  })
}
