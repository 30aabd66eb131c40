/**
 * Queries on what the repositories offer. They read the cached indexes.
 *
 * @module
 */
import { warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { compareVersions, satisfies } from "@peipkg/format"
import {
  cachedListing,
  type Listing,
  Offline,
  reachableRepositories,
  RepositoryError,
} from "@peipkg/index"
import { call, type Operation } from "@peipkg/plan/call"
import { operation, plainOperation } from "@peipkg/plan/operation"
import { primaryArchitecture } from "@peipkg/store"
import { query } from "@peipkg/store/service"
import { compareUtf8 } from "@peipkg/text"
import type { IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { installed, ListOptions, matching } from "./queries.ts"

export interface Found {
  readonly name: string
  readonly version: string
  readonly architecture: string
  readonly repo: string
  readonly description: string
  readonly size_installed: number
  /** The version that is installed, if any is. */
  readonly installed: string | null
}

/** The entries that `choose` takes from each repository: by name, and the most trusted first. */
const find = Effect.fn("find")(function* (choose: (listing: Listing) => readonly IndexEntry[]) {
  const repositories = yield* reachableRepositories
  if (repositories.length === 0)
    return yield* Effect.fail(new RepositoryError("no-repositories", "no repository is configured"))
  const versions = new Map((yield* installed).map(({ name, version }) => [name, version]))
  const listings = yield* Effect.forEach(repositories, (repository) => cachedListing(repository))
  const offline = yield* Offline
  const foundIn = (listing: Listing): Found[] =>
    choose(listing)
      .filter(({ hash }) => offline?.hasPackage(hash.value) ?? true)
      .map(({ name, version, architecture, description, size_installed }) => ({
        name,
        version,
        architecture,
        repo: listing.repository.name,
        description,
        size_installed,
        installed: versions.get(name) ?? null,
      }))
  return yield* attempt(() => listings.flatMap(foundIn).sort((a, b) => compareUtf8(a.name, b.name)))
})

export const search = plainOperation({ term: Schema.String }, (term: string): Operation<Found[]> =>
  find(({ entries }) => entries.search(term)),
)

export const available = operation(
  { options: ListOptions },
  (options: ListOptions = {}): Operation<Found[]> => {
    const matches = matching(options.pattern)
    const choose = ({ entries }: Listing): IndexEntry[] =>
      [...entries.names()].filter(matches).flatMap((name) => entries.named(name))
    return call(options, find(choose))
  },
)

const findUpgrades = Effect.fn("findUpgrades")(function* (pattern: string | undefined) {
  const matches = matching(pattern)
  const present = new Map((yield* installed).map((each) => [each.name, each]))
  const architectures = [yield* query(primaryArchitecture), "noarch"]
  const names = [...present.keys()].filter(matches)
  const isSuccessor = ({ name, replaces }: IndexEntry): boolean =>
    !present.has(name) &&
    replaces.some(({ name: old, constraint }) => {
      const version = matches(old) ? present.get(old)?.version : undefined
      return version !== undefined && (constraint === undefined || satisfies(version, constraint))
    })
  const offered = yield* find(({ entries }) => [
    ...names.flatMap((name) => entries.named(name)),
    ...new Set(names.flatMap((name) => entries.replacing(name)).filter(isSuccessor)),
  ])
  const upgrades = offered
    .filter(({ architecture }) => architectures.includes(architecture))
    // Only the most trusted repository that has a name speaks for it.
    .filter(({ name }, i, fitting) => fitting[i - 1]?.name !== name)
    .filter((each) => each.installed === null || compareVersions(each.version, each.installed) > 0)
  for (const { name } of upgrades.filter(({ name }) => present.get(name)?.held))
    yield* warn("held", `${name} is held, so \`peipkg upgrade\` leaves it as it is`)
  return upgrades
})

export const upgradable = operation(
  { options: ListOptions },
  (options: ListOptions = {}): Operation<Found[]> => call(options, findUpgrades(options.pattern)),
)
