import { type ElevatedAct, warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import { cacheDocument, readCachedDocument, type Served } from "@peipkg/store"
import { locked, type Root, withStore } from "@peipkg/store/service"
import { clockDoubt, type IndexKind, staleness, trustedTime } from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { type AcceptedIndex, acceptIndex, fetchServed } from "./documents.ts"
import { RepositoryError } from "./errors.ts"
import { fromAnyOrigin } from "./mirrors.ts"
import { officialAnchors } from "./official_anchors.ts"
import { Offline } from "./ports.ts"
import { refreshRepository } from "./refresh.ts"
import {
  loadRepositories,
  loadRepository,
  type Repository,
  warnOfWeaknesses,
} from "./repository.ts"
import type { Reaching } from "./synchronise.ts"
import { readTrustState, writeTrustState } from "./trust_state.ts"

/** One verified index of one repository. */
export interface Listing extends AcceptedIndex {
  readonly repository: Repository
  readonly served: Served
  /** The time to judge this repository's keys by. */
  readonly now: number
  /** What the operator must authorise before a package is taken from this repository. */
  readonly requires: readonly ElevatedAct[]
}

export interface Catalogue {
  readonly listings: readonly Listing[]
  /** What the operator must authorise before acting on it. */
  readonly requires: readonly ElevatedAct[]
}

function listingOf(
  repository: Repository,
  kind: IndexKind,
  served: Served,
): Effect.Effect<Listing, PeipkgError> {
  return Effect.flatMap(Clock.currentTimeMillis, (clock) =>
    attempt(() => {
      const now = trustedTime(clock, repository.state.floor)
      return {
        ...acceptIndex(repository, repository.state, kind, served, now),
        repository,
        served,
        now,
        requires: [],
      }
    }),
  )
}

/** The cached index, its signature and floor checked again (PSD-009 §6.2.12). It uses no network. */
export function cachedListing(
  repository: Repository,
  kind: IndexKind = "active",
): Effect.Effect<Listing, PeipkgError, Root> {
  return Effect.gen(function* () {
    const { name, limits, established } = repository
    const served = yield* withStore((store) =>
      readCachedDocument(store, name, kind, limits.index_bytes),
    )
    if (established && served !== undefined) return yield* listingOf(repository, kind, served)
    const cause = established
      ? "its index is not in the cache"
      : "it has not been refreshed since it was configured"
    return yield* Effect.fail(new RepositoryError("repository-unusable", cause))
  }).pipe(about(`repository ${repository.name}`))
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
      const [doubt, stale] = [clockDoubt(clock, state.floor), staleness(clock, state, settings)]
      if (doubt !== undefined && !requires.some(({ kind }) => kind === "clock")) {
        requires.push({
          kind: "clock",
          repo,
          detail: `${doubt}, so the age of indexes and keys cannot be judged`,
        })
      }
      const subject = offline ? `the medium's copy of ${repo}` : `repository ${repo}`
      if (stale !== undefined)
        requires.push({ kind: "stale", repo, detail: `${subject} is stale: ${stale}` })
      listings.push(listing)
    }
    return { listings, requires }
  },
)

/** Failures that only mean this process cannot store what it has verified. */
const CANNOT_STORE = ["locked", "permission-denied", "read-only-filesystem"]

/** The archive index: from the cache if it was fetched under the current active index. */
export function archiveListing(
  repository: Repository,
): Effect.Effect<Listing, PeipkgError, Reaching> {
  const { name, state, limits } = repository
  const keep = ({ served, floor }: Listing): Effect.Effect<void, PeipkgError, Root> =>
    withStore((store) => {
      const current = store.read((db) => readTrustState(db, name))
      if (current === undefined || current.archiveFloor.version > floor.version) return
      cacheDocument(store, name, "archive", served)
      store.write((db) =>
        writeTrustState(db, name, {
          ...current,
          archiveFloor: floor,
          archiveFetchedAt: state.floor.version,
        }),
      )
    }).pipe(
      locked,
      Effect.catch((error) =>
        CANNOT_STORE.includes(error.code) ? Effect.void : Effect.fail(error),
      ),
    )
  const fetched = fromAnyOrigin(repository, (origin) =>
    Effect.flatMap(fetchServed(origin, state.indexes.archive, limits.index_bytes), (served) =>
      listingOf(repository, "archive", served),
    ),
  ).pipe(Effect.tap(keep), about(`repository ${name}`))
  if (state.archiveFetchedAt !== state.floor.version) return fetched
  return Effect.catch(cachedListing(repository, "archive"), () => fetched)
}
