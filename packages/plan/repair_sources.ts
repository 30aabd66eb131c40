import { warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { labelOf } from "@peipkg/format"
import {
  cachedListing,
  type Listing,
  loadRepository,
  reachableRepositories,
  refreshRepository,
  type Repository,
  warnOfWeaknesses,
} from "@peipkg/index"
import type { Settings } from "@peipkg/store"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import type { Unrepaired } from "./plan.ts"
import { Sources } from "./sources.ts"

/** A damaged disk may have lost the cached index too. A repository that cannot be used is passed over. */
function listingOf(repository: Repository): Operation<Listing[]> {
  const { name, established } = repository
  const fetched = Effect.andThen(refreshRepository(name), loadRepository(name)).pipe(
    Effect.flatMap((refreshed) => cachedListing(refreshed)),
  )
  return cachedListing(repository).pipe(
    Effect.catch((error) => (established ? fetched : Effect.fail(error))),
    Effect.map((listing) => [listing]),
    Effect.catch(({ message }) => Effect.as(warn("cache-unusable", message), [])),
  )
}

/** Where to find builds that are installed. Their bytes are known, so the age of an index does not matter. */
export const openSources: (settings: Settings) => Operation<Sources> = Effect.fn("openSources")(
  function* (settings) {
    const repositories = yield* reachableRepositories
    yield* Effect.forEach(repositories, warnOfWeaknesses)
    return new Sources((yield* Effect.forEach(repositories, listingOf)).flat(), settings)
  },
)

type Build = Omit<Unrepaired, "reason"> & { readonly architecture: string }

export interface Sifted<A> {
  readonly done: A[]
  readonly unrepaired: Unrepaired[]
  /** Set if any failed: the first failure's code, naming every one with the hash that it needs. */
  readonly failure: PeipkgError | undefined
}

/** Tries each package on its own, so that one that cannot be had does not stop the rest. */
export function tryEach<Item extends { readonly from: Build }, A>(
  items: readonly Item[],
  attemptOne: (item: Item) => Operation<A>,
): Operation<Sifted<A>> {
  return Effect.gen(function* () {
    const [done, failed] = [[] as A[], [] as { from: Build; error: PeipkgError }[]]
    for (const item of items) {
      const result = yield* Effect.result(attemptOne(item))
      if (result._tag === "Success") done.push(result.success)
      else failed.push({ from: item.from, error: result.failure })
    }
    const unrepaired = failed.map(({ from: { name, version, hash }, error }) => ({
      name,
      version,
      hash,
      reason: error.message,
    }))
    const lines = failed.flatMap(({ from, error }) => [
      error.message,
      `  ${labelOf(from)} needs its package file${from.hash ? `, whose SHA-256 is ${from.hash}` : ""}`,
    ])
    const first = failed[0]?.error
    const failure = first?.with({
      message: lines.join("\n"),
      details: { ...first.details, unrepaired },
    })
    return { done, unrepaired, failure }
  })
}
