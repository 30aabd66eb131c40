import { warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { cacheDocument, type CachedDocument, hashDocument, type Store } from "@peipkg/store"
import { checkArchiveCurrent, isAhead } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { fetchSigned } from "./documents.ts"
import { aboutRepository } from "./errors.ts"
import { cachedListing, type Listing, listingOf } from "./listing.ts"
import { fromAnyOrigin, type Origin } from "./origins.ts"
import { auditPlainHttp } from "./plain_http.ts"
import { Offline, type Reaching } from "./ports.ts"
import type { Repository } from "./repository.ts"
import { ifWritable, readTrustState, writeTrustState } from "./trust_state.ts"

function keep(store: Store, listing: Listing, held: CachedDocument | undefined): void {
  const { repository, served, floor, tableHash } = listing
  // Another process may have moved on since the repository was read.
  const state = store.read((db) => readTrustState(db, repository.name))
  if (state?.floor.digest !== repository.state.floor.digest) return
  if (state === undefined || state.archiveFloor.version > floor.version) return
  cacheDocument(
    store,
    repository.name,
    "archive",
    served,
    state.tables.archive === repository.state.tables.archive ? held : undefined,
  )
  const tables = { ...state.tables, archive: tableHash }
  store.write((db) =>
    writeTrustState(db, repository.name, { ...state, archiveFloor: floor, tables }),
  )
}

const isCurrent = ({ index, repository }: Listing): Effect.Effect<void, PeipkgError> =>
  attempt(() => checkArchiveCurrent(index, repository.state.floor))

const fetchArchive = Effect.fn("fetchArchive")(function* (origin: Origin, forAdvice: boolean) {
  const { repository } = origin
  const { document, held } = yield* fetchSigned(origin, "archive", repository.state.indexes.archive)
  const listing = yield* listingOf(repository, "archive", hashDocument(document))
  if (forAdvice) return listing
  // A medium older than the root can still supply the builds that the root has.
  if ((yield* Offline) && listing.floor.version < repository.state.floor.version) {
    yield* Effect.catch(isCurrent(listing), ({ message }) => warn("medium-older", message))
    return listing
  }
  yield* isCurrent(listing)
  // As a floor, a date in the future would make every correct index a rollback.
  if (!isAhead(listing.now, listing.floor)) yield* ifWritable((store) => keep(store, listing, held))
  return listing
})

/**
 * The archive index: from the cache, unless that is older than the active index. An old
 * one could hide a version, so that a less trusted repository supplies it: it serves only `forAdvice`.
 */
export function archiveListing(
  repository: Repository,
  { forAdvice = false }: { readonly forAdvice?: boolean } = {},
): Effect.Effect<Listing, PeipkgError, Reaching> {
  const { name, state } = repository
  const fetched = Effect.andThen(
    auditPlainHttp(repository),
    fromAnyOrigin(repository, (origin) => fetchArchive(origin, forAdvice)),
  )
  const cached = Effect.tap(cachedListing(repository, "archive"), isCurrent)
  const worthReading = state.archiveFloor.version >= state.floor.version
  return aboutRepository(name)(worthReading ? Effect.catch(cached, () => fetched) : fetched)
}
