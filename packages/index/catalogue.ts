import { type ElevatedAct, warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import type { Root } from "@peipkg/store/service"
import { staleness } from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { cachedListing, clockAct, type Listing } from "./listing.ts"
import { officialAnchors } from "./official_anchors.ts"
import { Offline, type Reaching } from "./ports.ts"
import { refreshRepository } from "./refresh.ts"
import {
  loadRepositories,
  loadRepository,
  type Repository,
  warnOfWeaknesses,
} from "./repository.ts"

export interface Catalogue {
  readonly listings: readonly Listing[]
  /** What the operator must authorise before acting on it, whichever repositories supply packages. */
  readonly requires: readonly ElevatedAct[]
}

/** The cached index if it is usable and recent; otherwise whatever a refresh makes of it. */
function currentListing(
  repository: Repository,
  clock: number,
): Effect.Effect<Listing, PeipkgError, Reaching> {
  const { name, state, settings, established } = repository
  const refreshed = refreshRepository(name).pipe(
    Effect.catch(({ message }) => warn("refresh-failed", `could not refresh: ${message}`)),
    Effect.andThen(loadRepository(name)),
    Effect.flatMap((current) => cachedListing(current)),
  )
  // Trust in new anchors is established by the operator's own refresh, never in passing.
  if (!established) return cachedListing(repository)
  if (staleness(clock, state, settings) !== undefined) return refreshed
  return Effect.catch(cachedListing(repository), ({ message }) =>
    Effect.andThen(warn("cache-unusable", `${message}; fetching it again`), refreshed),
  )
}

/** The repositories that can be used: the enabled ones, or of them those on the rescue medium. */
export const reachableRepositories: Effect.Effect<Repository[], PeipkgError, Root> = Effect.flatMap(
  Offline,
  (offline) =>
    Effect.map(loadRepositories, (all) =>
      all.filter(
        ({ file, settings }) => settings.enabled && (offline?.hasRepository(file.base_url) ?? true),
      ),
    ),
)

/** Every repository's active index, for an install. One that has no usable index fails it. */
export const openCatalogue: Effect.Effect<Catalogue, PeipkgError, Reaching> = Effect.gen(
  function* () {
    const [clock, offline] = [yield* Clock.currentTimeMillis, yield* Offline]
    const { conflict } = yield* officialAnchors
    const requires: ElevatedAct[] = conflict === undefined ? [] : [conflict]
    const listings: Listing[] = []
    for (const repository of yield* reachableRepositories) {
      yield* warnOfWeaknesses(repository)
      const listing = yield* currentListing(repository, clock)
      const { name: repo, state, settings } = listing.repository
      // An index dated ahead of the clock troubles only the plans that use it.
      if (listing.requires.length === 0) requires.push(...clockAct(listing.repository, clock))
      const stale = staleness(clock, state, settings)
      const subject = offline ? `the medium's copy of ${repo}` : `repository ${repo}`
      if (stale !== undefined)
        requires.push({ kind: "stale", repo, detail: `${subject} is stale: ${stale}` })
      listings.push(listing)
    }
    return { listings, requires }
  },
)
