import type { ElevatedAct } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { type HashedDocument, openCachedIndex } from "@peipkg/store"
import { type Root, withStore } from "@peipkg/store/service"
import { clockDoubt, type IndexKind, isAhead, trustedTime } from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { type AcceptedIndex, acceptIndex } from "./accept_index.ts"
import { aboutRepository, RepositoryError } from "./errors.ts"
import type { Repository } from "./repository.ts"

/** One verified index of one repository. */
export interface Listing extends AcceptedIndex {
  readonly repository: Repository
  /** The time to judge this repository's keys by. */
  readonly now: number
  /** What the operator must authorise before a package is taken from this repository. */
  readonly requires: readonly ElevatedAct[]
}

/** The consent that a doubtful clock calls for, if there is doubt. */
export function clockAct({ name, state }: Repository, clock: number): ElevatedAct[] {
  const doubt = clockDoubt(clock, state.floor)
  const detail = `${doubt}, so the age of the index and keys of ${name} cannot be judged`
  return doubt === undefined ? [] : [{ kind: "clock", repo: name, detail }]
}

export function listingOf(
  repository: Repository,
  kind: IndexKind,
  document: HashedDocument,
): Effect.Effect<Listing, PeipkgError> {
  return Effect.flatMap(Clock.currentTimeMillis, (clock) =>
    attempt(() => {
      const { state } = repository
      const now = trustedTime(clock, state.floor)
      const requires = isAhead(clock, state.floor) ? clockAct(repository, clock) : []
      return { ...acceptIndex(repository, state, kind, document, now), repository, now, requires }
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
    const cached = yield* withStore((store) =>
      established ? openCachedIndex(store, name, kind, limits.index_bytes) : undefined,
    )
    if (cached !== undefined) return yield* listingOf(repository, kind, cached)
    const cause = established
      ? "its index is not in the cache"
      : "it has not been refreshed since it was configured"
    return yield* Effect.fail(new RepositoryError("repository-unusable", cause))
  }).pipe(aboutRepository(repository.name))
}
