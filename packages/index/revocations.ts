import type { PeipkgError } from "@peipkg/errors"
import { query, type Root, withStore } from "@peipkg/store/service"
import { isUsable, withRevocations } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import type { AcceptedDescriptor } from "./fetch_descriptor.ts"
import type { Repository } from "./repository.ts"
import { readTrustState, writeTrustState } from "./trust_state.ts"

/**
 * Stores a descriptor's revocations at once, whatever becomes of the index after it, if the trust
 * already held under this name accepts it. One that only new anchors accept may be another
 * repository's, and must leave nothing behind when it is not adopted.
 */
export function storeRevocations(
  { name, file }: Repository,
  { descriptor, signer }: AcceptedDescriptor,
  now: number,
): Effect.Effect<void, PeipkgError, Root> {
  return withStore((store) => {
    const state = store.read((db) => readTrustState(db, name))
    if (state === undefined || signer === undefined) return
    const anchored = file.trust_anchors.length > 0 && state.anchors?.length !== 0
    const sameName = (state.declaredName ?? descriptor.repo.name) === descriptor.repo.name
    if (!anchored || !sameName || !isUsable(state.ring, signer, now)) return
    const ring = withRevocations(state.ring, descriptor)
    if (ring.revoked.length > state.ring.revoked.length)
      store.write((db) => writeTrustState(db, name, { ...state, ring }))
  })
}

/** The repository, with any revocation that was stored since it was read. */
export function withStoredRevocations(
  repository: Repository,
): Effect.Effect<Repository, PeipkgError, Root> {
  const { name, state } = repository
  return Effect.map(
    query((db) => readTrustState(db, name)?.ring.revoked ?? []),
    (stored) => {
      const ring = withRevocations({ ...state.ring, revoked: [...state.ring.revoked, ...stored] })
      return { ...repository, state: { ...state, ring } }
    },
  )
}
