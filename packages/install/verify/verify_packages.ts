import { warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import {
  checkDropIns,
  checkLayout,
  checkPackageHash,
  contentsOf,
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
import type { PackageFile } from "../jobs/package_file.ts"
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
  /** For progress reports. */
  readonly name?: string | undefined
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
  readonly #expected: ExpectedPackage
  readonly contents: PackageContents
  readonly provenance: Provenance

  constructor(expected: ExpectedPackage, contents: PackageContents, provenance: Provenance) {
    this.#expected = expected
    this.contents = contents
    this.provenance = provenance
  }

  get expected(): ExpectedPackage {
    return this.#expected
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
  packages: readonly ExpectedPackage[],
  { limits, drop_in_directories }: { limits: Limits; drop_in_directories: readonly string[] },
): Effect.Effect<VerifiedPackage[], PeipkgError> {
  return Effect.gen(function* () {
    const effortOf = (expected: ExpectedPackage): number =>
      expected.size_compressed + expected.size_installed
    const jobOf = <Input>(expected: ExpectedPackage, input: Input) =>
      ({
        label: expected.label,
        package: expected.name,
        input,
        bytes: expected.size_compressed,
        effort: effortOf(expected),
      }) as const

    // No byte reaches the decompressor until the hash has matched.
    const measuring = packages.map((expected) =>
      jobOf(expected, {
        file: expected.file,
        maxBytes: maxCompressedSize(expected.size_compressed),
      }),
    )
    const measured = yield* runJobs(sys, "measure", measuring, undefined)
    for (const [index, expected] of packages.entries()) {
      yield* about(expected.label)(
        attempt(() => checkPackageHash(measured[index]!, expected.hash, expected.size_compressed)),
      )
    }

    const reading = packages.map((expected) => {
      const sizes = {
        size_compressed: expected.size_compressed,
        size_installed: expected.size_installed,
      }
      return jobOf(expected, {
        file: expected.file,
        options: { limits, sizes, deferFileHashes: !expected.mostlyInstalled },
      })
    })
    const results = yield* runJobs(sys, "read", reading, "verify")
    return yield* Effect.forEach(packages, (expected, index) =>
      Effect.gen(function* () {
        const { archive, ...remeasured } = results[index]!
        const [contents, provenance, warnings] = yield* attempt(() => {
          // What was parsed must be what was hashed, whoever can write to the file.
          checkPackageHash(remeasured, expected.hash, expected.size_compressed)
          const contents = contentsOf(archive, limits)
          const provenance = expected.checkProvenance(contents)
          const warnings = checkContents(contents)
          const dropIns = provenance.official
            ? []
            : checkDropIns(contents.entries, drop_in_directories)
          if (dropIns.length > 0) {
            warnings.push([
              "drop-in",
              `${expected.label} is not official, and adds files within a drop-in directory: ${dropIns.slice(0, 8).join(", ")}`,
            ])
          }
          return [contents, provenance, warnings] as const
        })
        for (const [code, message] of warnings) yield* warn(code, message)
        return new VerifiedPackage(expected, contents, provenance)
      }).pipe(about(expected.label)),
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
  return Effect.flatMap(runJobs(sys, "read", [job], "verify"), ([result]) => {
    const { archive, ...measured } = result!
    return about(label)(attempt(() => ({ ...measured, contents: contentsOf(archive, limits) })))
  })
}
