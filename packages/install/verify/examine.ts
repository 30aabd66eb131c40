import { progress } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import {
  checkLayout,
  contentsOf,
  labelOf,
  type Limits,
  type Measured,
  overridesOf,
  type PackageContents,
  sideEffectFaults,
} from "@peipkg/format"
import { checkOverrides } from "@peipkg/kacs"
import type { Syscalls } from "@peipkg/linux"
import * as Effect from "effect/Effect"
import type { PackageFile } from "../jobs/package_file.ts"
import { jobRunner } from "../jobs/run_jobs.ts"

/** The rules that the reader leaves to its caller, and the oddities that deserve a warning. */
export function checkContents({
  manifest,
  entries,
  laterFields,
}: PackageContents): [code: string, message: string][] {
  checkLayout(manifest.architecture, entries)
  checkOverrides(overridesOf(manifest))
  const later = laterFields.map(
    (field) => `its field ${field} is from a later PSD-009, and is ignored`,
  )
  const subject = labelOf(manifest)
  return [
    ...later.map((text): [string, string] => ["later-field", `${subject}: ${text}`]),
    ...sideEffectFaults(manifest.side_effects, entries).map((text): [string, string] => [
      "side-effect-mismatch",
      `${subject}: ${text}`,
    ]),
  ]
}

/** Reads one package file in full, each file's hash included, without judging its signature. */
export function examinePackage(
  sys: Syscalls,
  file: PackageFile,
  { limits, size, label = file.path }: { limits: Limits; size: number; label?: string },
): Effect.Effect<Measured & { contents: PackageContents }, PeipkgError> {
  return Effect.gen(function* () {
    const job = { label, input: { file, options: { limits } }, bytes: size, decoded: size }
    const run = yield* jobRunner(sys, [job], yield* progress("verify", size))
    const { archive, ...measured } = yield* run("read", job)
    return {
      ...measured,
      contents: yield* about(label)(attempt(() => contentsOf(archive, limits))),
    }
  })
}
