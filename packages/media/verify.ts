import { warn } from "@peipkg/audit"
import { labelOf } from "@peipkg/format"
import { loadRepositories } from "@peipkg/index"
import * as Effect from "effect/Effect"
import { checkBlobs } from "./blobs.ts"
import { checkPackages, type SignedPackage } from "./check_packages.ts"
import { blobsOf, type Contents, packagesOf, plainUrl } from "./contents.ts"
import { infoOf, type MediumInfo } from "./info.ts"
import { checkInstaller } from "./installer/check_installer.ts"
import type { Medium } from "./medium.ts"
import type { VerifyOptions } from "./options.ts"
import { counterpartOf } from "./use/counterpart.ts"

export interface VerifiedMedium extends MediumInfo {
  /** The packages that it would install, or holds alone, though its own index has moved on from them. */
  readonly not_current: readonly {
    readonly name: string
    readonly version: string
    /** `null` if the index no longer has the name. */
    readonly current: string | null
  }[]
  /** Builds that no index lists. Only a system that recorded their hash will take them. */
  readonly unlisted: readonly string[]
}

/** Nothing signs the table of contents, which could offer an archived build in place of the current one. */
function notCurrent(
  packages: readonly SignedPackage[],
  installs: readonly (string | null)[],
): VerifiedMedium["not_current"] {
  const held = new Set(packages.map(({ entry }) => entry.hash.value))
  return packages
    .filter(({ entry, current }) => {
      if (current?.hash.value === entry.hash.value) return false
      return installs.includes(entry.hash.value) || !current || !held.has(current.hash.value)
    })
    .map(({ entry: { name, version }, current }) => ({
      name,
      version,
      current: current?.version ?? null,
    }))
}

const warnOfAddresses = Effect.fnUntraced(function* (contents: Contents) {
  const configured = yield* loadRepositories
  for (const copy of contents.repositories) {
    const own = counterpartOf(copy, contents, configured)?.file
    if (!own || (plainUrl(own.base_url) === copy.base_url && own.priority === copy.priority))
      continue
    yield* warn(
      "medium-address",
      `the medium would give a target ${copy.base_url} at priority ${copy.priority} for ${copy.name}, which is not what this system uses`,
    )
  }
})

export const verifyMedium = Effect.fn("verifyMedium")(function* (
  medium: Medium,
  options: VerifyOptions,
) {
  const { files, contents } = medium
  yield* checkBlobs(medium, blobsOf(contents))
  yield* checkInstaller(files, contents.installer, options)
  const { packages, installs } = yield* checkPackages(medium, options)
  yield* warnOfAddresses(contents)
  const not_current = notCurrent(packages, installs)
  for (const { name, version, current } of not_current) {
    const index = current === null ? "has dropped it" : `has ${current}`
    yield* warn(
      "medium-not-current",
      `the medium offers ${name} ${version}, but its index ${index}`,
    )
  }
  const signed = new Map(packages.map(({ entry }) => [entry.hash.value, labelOf(entry)]))
  const verified: VerifiedMedium = {
    ...(yield* infoOf(medium)),
    packages: packagesOf(contents).map(({ hash, label }) => signed.get(hash) ?? label),
    not_current,
    unlisted: contents.builds.flatMap(({ hash, label }) => (signed.has(hash) ? [] : label)),
  }
  return verified
})
