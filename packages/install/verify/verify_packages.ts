import { warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import {
  checkDropIns,
  checkLayout,
  checkPackageHash,
  type Measured,
  labelOf,
  type Limits,
  maxCompressedSize,
  overridesOf,
  type PackageContents,
  sideEffectFaults,
} from "@peipkg/format"
import { checkOverrides } from "@peipkg/kacs"
import type { Syscalls } from "@peipkg/linux"

import * as Effect from "effect/Effect"
import type { PackageFile } from "../jobs/jobs.ts"
import { runJobs } from "../jobs/run_jobs.ts"

/** How far a package that passed is trusted. */
export interface Provenance {
  readonly repo: string | null
  /** The fingerprint of the key whose signature was verified. */
  readonly signer: string | null
  readonly official: boolean
}

/** A package file, and what it has to be. */
export interface ExpectedPackage {
  readonly label: string
  readonly file: PackageFile
  readonly hash: string
  readonly size_compressed: number
  readonly size_installed: number
  /** Its files are hashed in the first pass, so that the second need read only those that change. */
  readonly mostlyInstalled?: boolean
  /** Checks the signature, and the manifest against the index. It throws to refuse. */
  checkProvenance(contents: PackageContents): Provenance
}

/** Only {@link verifyPackages} makes one, and staging accepts nothing else. */
class VerifiedPackage {
  readonly #claim: ExpectedPackage
  readonly contents: PackageContents
  readonly provenance: Provenance

  constructor(claim: ExpectedPackage, contents: PackageContents, provenance: Provenance) {
    this.#claim = claim
    this.contents = contents
    this.provenance = provenance
  }

  get claim(): ExpectedPackage {
    return this.#claim
  }
}
export type { VerifiedPackage }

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

/**
 * Steps 1 to 6 of PSD-009 §3.5.3 for every package, writing nothing. Step 7, each file's hash, is
 * made here for a package that is mostly installed already, and for every file as it is staged.
 */
export function verifyPackages(
  sys: Syscalls,
  claims: readonly ExpectedPackage[],
  { limits, drop_in_directories }: { limits: Limits; drop_in_directories: readonly string[] },
): Effect.Effect<VerifiedPackage[], PeipkgError> {
  return Effect.gen(function* () {
    const effortOf = (claim: ExpectedPackage): number =>
      claim.size_compressed + claim.size_installed
    const jobOf = <Input>(claim: ExpectedPackage, input: Input) =>
      ({
        label: claim.label,
        input,
        bytes: claim.size_compressed,
        effort: effortOf(claim),
      }) as const

    // No byte reaches the decompressor until the hash has vouched for it.
    const measuring = claims.map((claim) =>
      jobOf(claim, { file: claim.file, maxBytes: maxCompressedSize(claim.size_compressed) }),
    )
    const measured = yield* runJobs(sys, "measure", measuring, undefined)
    for (const [index, claim] of claims.entries()) {
      yield* about(claim.label)(
        attempt(() => checkPackageHash(measured[index]!, claim.hash, claim.size_compressed)),
      )
    }

    const reading = claims.map((claim) => {
      const sizes = { size_compressed: claim.size_compressed, size_installed: claim.size_installed }
      return jobOf(claim, {
        file: claim.file,
        options: { limits, sizes, deferFileHashes: !claim.mostlyInstalled },
      })
    })
    const results = yield* runJobs(sys, "read", reading, "verify")
    return yield* Effect.forEach(claims, (claim, index) =>
      Effect.gen(function* () {
        const { contents, ...remeasured } = results[index]!
        const [provenance, warnings] = yield* attempt(() => {
          // What was parsed must be what was hashed, whoever can write to the file.
          checkPackageHash(remeasured, claim.hash, claim.size_compressed)
          const provenance = claim.checkProvenance(contents)
          const warnings = checkContents(contents)
          const dropIns = provenance.official
            ? []
            : checkDropIns(contents.entries, drop_in_directories)
          if (dropIns.length > 0) {
            warnings.push([
              "drop-in",
              `${claim.label} is not official, and adds files within a drop-in directory: ${dropIns.slice(0, 8).join(", ")}`,
            ])
          }
          return [provenance, warnings] as const
        })
        for (const [code, message] of warnings) yield* warn(code, message)
        return new VerifiedPackage(claim, contents, provenance)
      }).pipe(about(claim.label)),
    )
  })
}

/** Reads one package file in full, each file's hash included, without judging its signature. */
export function examinePackage(
  sys: Syscalls,
  file: PackageFile,
  { limits, size, label = file.path }: { limits: Limits; size: number; label?: string },
): Effect.Effect<Measured & { contents: PackageContents }, PeipkgError> {
  const job = { label, input: { file, options: { limits } }, bytes: size }
  return Effect.map(runJobs(sys, "read", [job], "verify"), ([result]) => result!)
}
