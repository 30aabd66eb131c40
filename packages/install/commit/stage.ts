import type { PeipkgError } from "@peipkg/errors"
import type { Limits } from "@peipkg/format"
import { securityOf } from "@peipkg/kacs"
import type { Tree } from "@peipkg/linux"
import * as Effect from "effect/Effect"
import { type Journal, placeOf, temporary } from "../intent.ts"
import type { StagedFile, Work } from "../jobs/jobs.ts"
import { type Job, runJobs, runWork } from "../jobs/run_jobs.ts"
import type { FilePlan, Write } from "../prepare/plan_files.ts"
import type { VerifiedPackage } from "../verify/verify_packages.ts"

export interface Staging {
  readonly root: string
  readonly tree: Tree
  readonly journal: Journal
  readonly plan: FilePlan
  readonly packages: readonly VerifiedPackage[]
  readonly descriptors: ReadonlyMap<string, Uint8Array>
  readonly limits: Limits
}

/** Staging happens inside the final directory, so a rename keeps the descriptor inherited there. */
function stagedPlace(journal: Journal, { step, item }: Write): string {
  return placeOf(step, item, temporary(journal, step.path, "staged"))
}

/** Directories get their descriptors before anything is created in them (PSD-009 §3.4.7). */
function* stageStructure({ tree, journal, plan, descriptors }: Staging): Work<void> {
  const security = securityOf(tree.sys)
  for (const { path } of journal.descriptors) {
    const [directory, name] = tree.locate(path)
    directory.at(name, () => security.setDescriptor(directory.fd, name, descriptors.get(path)))
  }
  for (const write of plan.writes.values()) {
    const { entry } = write
    if (entry.type === "file") continue
    const [directory, name] = tree.locate(stagedPlace(journal, write))
    directory.at(name, () => {
      if (entry.type === "symlink") tree.sys.symlink(directory.fd, name, entry.target)
      else security.createDirectory(directory.fd, name, descriptors.get(entry.path))
    })
    yield 0
  }
}

function fileJob(
  { root, journal, plan, descriptors, limits }: Staging,
  { claim, contents }: VerifiedPackage,
): Job<"stage"> {
  const files = contents.entries
    .filter((entry) => entry.type === "file")
    .filter(({ path }) => !claim.mostlyInstalled || plan.writes.has(path))
    .map((entry): StagedFile => {
      const write = plan.writes.get(entry.path)
      return { ...entry, at: write && stagedPlace(journal, write), sd: descriptors.get(entry.path) }
    })
  return {
    label: claim.label,
    input: { file: claim.file, root, files, limits },
    bytes: claim.size_compressed,
    // Creating a file takes about as long as hashing and writing this many bytes.
    effort: claim.size_installed + files.length * 16_384,
  }
}

/** Builds everything new under its staged name. No installed path changes. */
export function stage(staging: Staging): Effect.Effect<void, PeipkgError> {
  return Effect.gen(function* () {
    yield* runWork(() => stageStructure(staging))
    const jobs = staging.packages
      .map((verified) => fileJob(staging, verified))
      .filter(({ input }) => input.files.length > 0)
    yield* runJobs(staging.tree.sys, "stage", jobs, "stage")
  })
}
