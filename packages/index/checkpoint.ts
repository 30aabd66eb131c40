import { isDeepStrictEqual } from "node:util"
import type { PeipkgError } from "@peipkg/errors"
import { cacheDocument, readCachedDocument, readRepoFile, writeRepoFile } from "@peipkg/store"
import { type Root, withStore } from "@peipkg/store/service"
import type * as Effect from "effect/Effect"
import type { Repository } from "./repository.ts"
import { readTrustState, writeTrustState } from "./trust_state.ts"

type Stored<A> = Effect.Effect<A, PeipkgError, Root>

/**
 * Gives the effect that puts a repository's file, trust and cached index back as they are now.
 * Revocations learnt meanwhile under the same anchors are kept.
 */
export function checkpoint({ name, file, state, limits }: Repository): Stored<Stored<void>> {
  return withStore((store) => {
    const cached = (["repo", "active"] as const).map(
      (kind) => [kind, readCachedDocument(store, name, kind, limits.index_bytes)] as const,
    )
    return withStore(() => {
      const sameFile = isDeepStrictEqual(readRepoFile(store, name), file)
      store.write((db) => {
        const { revoked } = ((sameFile && readTrustState(db, name)) || state).ring
        writeTrustState(db, name, { ...state, ring: { ...state.ring, revoked } })
      })
      for (const [kind, served] of cached)
        if (served !== undefined) cacheDocument(store, name, kind, served)
      if (!sameFile) writeRepoFile(store, name, file)
    })
  })
}
