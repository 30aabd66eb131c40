import type { PeipkgError } from "@peipkg/errors"
import { cacheDocument, readCachedDocument, writeRepoFile } from "@peipkg/store"
import { type Root, withStore } from "@peipkg/store/service"
import type * as Effect from "effect/Effect"
import type { Repository } from "./repository.ts"
import { writeTrustState } from "./trust_state.ts"

type Stored<A> = Effect.Effect<A, PeipkgError, Root>

/** Gives the effect that puts a repository's file, trust and cached index back as they are now. */
export function checkpoint({ name, file, state, limits }: Repository): Stored<Stored<void>> {
  return withStore((store) => {
    const cached = (["repo", "active"] as const).map(
      (kind) => [kind, readCachedDocument(store, name, kind, limits.index_bytes)] as const,
    )
    return withStore(() => {
      store.write((db) => writeTrustState(db, name, state))
      for (const [kind, served] of cached)
        if (served !== undefined) cacheDocument(store, name, kind, served)
      writeRepoFile(store, name, file)
    })
  })
}
