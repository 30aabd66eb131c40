import { warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { labelOf, type PackageContents } from "@peipkg/format"
import { cachedListing, reachableRepositories, warnOfWeaknesses } from "@peipkg/index"
import { checkInstalled, sameItem } from "@peipkg/install"
import type { InstalledPackage, Item, Settings } from "@peipkg/store"
import { plural } from "@peipkg/text"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { SdkError } from "./errors.ts"
import { findInstalled, warnOfOrphans } from "./state.ts"
import { Finder } from "./sources.ts"
import type { Step } from "./plan.ts"

/**
 * One step for each damaged package. A repair brings back only the bytes that the database records,
 * so the age of an index does not matter to it.
 */
export function repairSteps(
  names: readonly string[] | "all",
  installed: readonly InstalledPackage[],
  settings: Settings,
  architecture: string,
): Operation<Step[]> {
  return Effect.gen(function* () {
    const chosen =
      names === "all"
        ? installed
        : yield* attempt(() => [...new Set(names)].map((name) => findInstalled(installed, name)))
    const { problems } = yield* checkInstalled(chosen)
    const damage = Map.groupBy(
      problems.filter(({ problem }) => problem !== "edited"),
      (each) => each.package,
    )
    if (damage.size === 0) return []

    yield* warnOfOrphans(chosen.filter(({ name }) => damage.has(name)))
    const repositories = yield* reachableRepositories
    yield* Effect.forEach(repositories, warnOfWeaknesses)
    const listings = yield* Effect.forEach(repositories, (repository) =>
      Effect.matchEffect(cachedListing(repository), {
        onSuccess: (listing) => Effect.succeed([listing]),
        onFailure: ({ message }) => Effect.as(warn("cache-unusable", message), []),
      }),
    )
    const finder = new Finder(listings.flat(), settings)
    return yield* Effect.forEach(
      chosen.filter(({ name }) => damage.has(name)),
      (from) =>
        Effect.map(finder.build(from, architecture), (to): Step => {
          const why = `${plural(damage.get(from.name)!.length, "path")} damaged`
          return { action: "repair", name: from.name, from, to, why }
        }),
    )
  })
}

/** A package used for a repair must hold exactly what was installed. */
export function checkSameContent(
  recorded: readonly Item[],
  { manifest, entries }: PackageContents,
): void {
  const known = new Map(
    recorded.filter(({ type }) => type !== "dir").map((item) => [item.path, item]),
  )
  const own = entries.filter(({ type }) => type !== "dir")
  if (
    own.length === known.size &&
    own.every((entry) => known.has(entry.path) && sameItem(entry, known.get(entry.path)!))
  )
    return
  throw new SdkError(
    "repair-source-differs",
    `the available ${labelOf(manifest)} is not the one that was installed`,
  )
}
