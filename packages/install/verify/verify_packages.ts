import { progress, warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt, attemptAsync } from "@peipkg/errors/effect"
import {
  checkDropIns,
  checkPackageHash,
  contentsOf,
  type Limits,
  maxCompressedSize,
  type PackageContents,
} from "@peipkg/format"
import type { Syscalls } from "@peipkg/linux"
import * as Effect from "effect/Effect"
import type { JobResult } from "../jobs/jobs.ts"
import type { PackageFile } from "../jobs/package_file.ts"
import { jobRunner, type Load } from "../jobs/run_jobs.ts"
import { checkContents } from "./examine.ts"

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
  /** A promise lets the other packages be verified while this one is on its way. */
  readonly file: PackageFile | Promise<PackageFile>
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
  readonly file: PackageFile
  readonly contents: PackageContents
  readonly provenance: Provenance

  /** Throws unless the first pass found what was expected. */
  constructor(
    expected: ExpectedPackage,
    file: PackageFile,
    { archive, ...measured }: JobResult<"readIfExpected">,
    limits: Limits,
  ) {
    // What was parsed must be what was hashed, whoever can write to the file.
    checkPackageHash(measured, expected.hash, expected.size_compressed)
    if (archive === undefined) throw new Error("a file with the expected hash was not read")
    this.#expected = expected
    this.file = file
    this.contents = contentsOf(archive, limits)
    this.provenance = expected.checkProvenance(this.contents)
  }

  get expected(): ExpectedPackage {
    return this.#expected
  }
}
export type { VerifiedPackage }

interface Rules {
  readonly limits: Limits
  readonly drop_in_directories: readonly string[]
}

/** Throws if the package puts something where it may not. Gives the warnings that it deserves. */
function checkPlaces(
  { expected, contents, provenance }: VerifiedPackage,
  { drop_in_directories }: Rules,
): [code: string, message: string][] {
  const warnings = checkContents(contents)
  const dropIns = provenance.official ? [] : checkDropIns(contents.entries, drop_in_directories)
  const message = `${expected.label} is not official, and adds files within a drop-in directory: ${dropIns.slice(0, 8).join(", ")}`
  return dropIns.length > 0 ? [...warnings, ["drop-in", message]] : warnings
}

function loadOf({ size_compressed: bytes, size_installed: decoded }: ExpectedPackage): Load {
  return { bytes, decoded, effort: bytes + decoded }
}

/**
 * Steps 1 to 6 of PSD-009 §3.5.3 for every package, writing nothing. No byte reaches the
 * decompressor until its file has the expected hash. Step 7, each file's hash, is made here for a
 * package that is mostly installed already, and for every other as it is staged.
 */
export const verifyPackages: (
  sys: Syscalls,
  packages: readonly ExpectedPackage[],
  rules: Rules,
) => Effect.Effect<VerifiedPackage[], PeipkgError> = Effect.fn("verifyPackages")(function* (
  sys: Syscalls,
  packages: readonly ExpectedPackage[],
  rules: Rules,
) {
  const { limits } = rules
  const total = packages.reduce((sum, each) => sum + each.size_compressed, 0)
  const advance = yield* progress("verify", total)
  // Nothing is reported while downloads still are, so that one phase follows the other.
  let [awaited, unreported] = [packages.length, 0]
  const run = yield* jobRunner(sys, packages.map(loadOf), (bytes, name) => {
    unreported += bytes
    if (awaited > 0) return
    advance(unreported, name)
    unreported = 0
  })

  const verify = Effect.fnUntraced(function* (expected: ExpectedPackage) {
    const { label, hash, size_compressed, size_installed } = expected
    const file = yield* attemptAsync(async () => expected.file)
    awaited--
    const sizes = { size_compressed, size_installed }
    const options = { limits, sizes, deferFileHashes: !expected.mostlyInstalled }
    const input = { file, options, expected: hash, maxBytes: maxCompressedSize(size_compressed) }
    const job = { ...loadOf(expected), label, package: expected.name, input }
    const found = yield* run("readIfExpected", job)
    return yield* attempt(() => {
      const verified = new VerifiedPackage(expected, file, found, limits)
      return { verified, warnings: checkPlaces(verified, rules) }
    }).pipe(about(label))
  })
  const all = yield* Effect.forEach(packages, verify, { concurrency: "unbounded" })
  for (const [code, message] of all.flatMap(({ warnings }) => warnings)) yield* warn(code, message)
  return all.map(({ verified }) => verified)
})
