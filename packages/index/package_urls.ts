import { warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { fileNameOf } from "@peipkg/format"
import { resolveUrl } from "@peipkg/transport"
import type { IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import type { Listing } from "./listing.ts"
import { isAbsolute, urlOf, withMirrors } from "./origins.ts"
import type { Repository } from "./repository.ts"

export interface Wanted {
  readonly listing: Listing
  readonly entry: IndexEntry
}

/** Where an entry's file is, if the repository is at `base`. */
export function packageUrl({ listing, entry }: Wanted, base: string): string {
  const document = urlOf(base, listing.repository.state.indexes[listing.index.kind].url)
  return resolveUrl(entry.url, { base, document })
}

/** The path that PSD-009 §6.4.3 suggests. */
export function conventionalPath(entry: IndexEntry): string {
  return `/p/${entry.name}/${entry.version}/${fileNameOf(entry)}`
}

/**
 * Every place to try for a package. A copy of a repository cannot change a signed, absolute
 * URL, so it keeps that file at the conventional path, which is tried last.
 */
export function packageUrls(wanted: Wanted): [string, ...string[]] {
  const { repository } = wanted.listing
  const base = repository.file.base_url
  const [url, ...mirrored] = withMirrors(repository, packageUrl(wanted, base))
  if (!isAbsolute(wanted.entry.url)) return [url, ...mirrored]
  const conventional = withMirrors(repository, urlOf(base, conventionalPath(wanted.entry)))
  return [url, ...new Set([...mirrored, ...conventional].filter((other) => other !== url))]
}

/** The hash stores, then each mirror's copy of those that lie inside the repository. */
export const hashStoreUrls = Effect.fn("hashStoreUrls")(function* (repository: Repository) {
  const places = yield* Effect.forEach(repository.state.hashStores, (store) =>
    attempt(() => withMirrors(repository, urlOf(repository.file.base_url, store))).pipe(
      Effect.catch(({ message }) =>
        Effect.as(warn("hash-store", `a hash store is passed over: ${message}`), []),
      ),
    ),
  )
  return [...places.flatMap((urls) => urls.slice(0, 1)), ...places.flatMap((urls) => urls.slice(1))]
})
