import { compareVersions, labelOf, manifestWarnings } from "@peipkg/format"
import type { IndexEntry } from "@peipkg/trust"
import { obstacles } from "./installable.ts"
import { packagePath } from "./package_url.ts"
import type { Publication } from "./publication.ts"

/** What the publisher should know about packages that have just been added to `before`. */
export function* addWarnings(
  before: Publication,
  added: readonly IndexEntry[],
): Generator<{ code: string; message: string }> {
  const current = new Map(before.active.packages.map((entry) => [entry.name, entry]))
  for (const entry of added) {
    const [label, active] = [labelOf(entry), current.get(entry.name)]
    yield* manifestWarnings(entry)
    if (active !== undefined && compareVersions(entry.version, active.version) < 0) {
      const message = `${label} sorts below the active ${active.version}, so it is only archived and nobody upgrades to it; a higher epoch, as in 1:2.0-1, outranks any version`
      yield { code: "below-active", message }
    }
    if (packagePath(before.descriptor, "active", entry.url) === undefined)
      yield {
        code: "served-elsewhere",
        message: `${label} was not copied; upload it to ${entry.url}`,
      }
  }
  for (const [entry, { message }] of obstacles(added, [...before.archive.packages, ...added]))
    yield {
      code: "not-installable",
      message: `${labelOf(entry)} cannot be installed from this repository alone: ${message}`,
    }
}
