import { authorise, type Authorising, warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { cacheDocument, type Served, type Store } from "@peipkg/store"
import { type Root, withStore } from "@peipkg/store/service"
import type { Transport } from "@peipkg/transport"
import {
  clockDoubt,
  type KeyRing,
  type PackageIndex,
  trustedTime,
  withRetirements,
  withRevocations,
} from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { acceptIndex, fetchServed, type Origin } from "./documents.ts"
import { type AcceptedDescriptor, fetchDescriptor, fetchListedKeys } from "./fetch_descriptor.ts"
import { fromAnyOrigin } from "./mirrors.ts"
import { Offline } from "./ports.ts"
import type { Repository } from "./repository.ts"
import { type TrustState, writeTrustState } from "./trust_state.ts"

/** A repository's current documents, verified, and the state that accepting them would leave. */
export interface Synchronised {
  readonly descriptor: AcceptedDescriptor
  readonly served: Served
  readonly index: PackageIndex
  readonly state: TrustState
  /** False if the index is the one already trusted. */
  readonly advanced: boolean
}

export type Reaching = Root | Transport | Authorising

/** Stores a verified descriptor's revocations at once, whatever becomes of the index after it. */
function noteRevocations(
  repository: Repository,
  { descriptor, signer }: AcceptedDescriptor,
): Effect.Effect<Repository, PeipkgError, Root> {
  return withStore((store) => {
    if (signer === undefined) return repository
    const state = { ...repository.state, ring: withRevocations(repository.state.ring, descriptor) }
    const known = repository.state.floor.version > 0
    if (!known || state.ring.revoked.length === repository.state.ring.revoked.length)
      return repository
    store.write((db) => writeTrustState(db, repository.name, state))
    return { ...repository, state }
  })
}

/** New anchors that lead to none of the old keys mean another repository, which adopts no packages. */
function isNamesake({ established, state }: Repository, { keys }: KeyRing): boolean {
  return !established && !keys.some(({ fingerprint }) => state.formerKeys.includes(fingerprint))
}

/** The steps of PSD-009 §6.5.4. It stores nothing but revocations: see {@link adopt}. */
export function synchronise(
  initial: Repository,
): Effect.Effect<Synchronised, PeipkgError, Reaching> {
  // A revocation learnt from one source binds the next one tried.
  let repository = initial
  const attemptFrom = (
    source: Origin,
    clock: number,
  ): Effect.Effect<Synchronised, PeipkgError, Reaching> =>
    Effect.gen(function* () {
      const origin = { ...source, repository }
      const now = trustedTime(clock, repository.state.floor)
      const accepted = yield* fetchDescriptor(origin, now)
      repository = yield* noteRevocations(repository, accepted)
      const { repo, indexes, hash_stores = [] } = accepted.descriptor
      const before = repository.state
      const ring = yield* fetchListedKeys(origin, accepted)
      const next = {
        ...before,
        ring,
        indexes,
        anchors: repository.file.trust_anchors,
        formerKeys: isNamesake(repository, ring) ? [] : before.formerKeys,
        declaredName: repo.name,
        hashStores: hash_stores,
      }
      const served = yield* fetchServed(origin, indexes.active, repository.limits.index_bytes)
      const { index, floor } = yield* attempt(() =>
        acceptIndex(repository, next, "active", served, now),
      )

      // Serving the same index for ever must not keep a repository looking fresh (PSD-009 §6.2.3).
      const advanced = floor.version > before.floor.version
      const heardAt = (yield* Offline)
        ? Math.min(now, floor.generatedAt)
        : trustedTime(clock, floor)
      const refreshedAt = advanced
        ? Math.max(heardAt, Math.min(now, before.refreshedAt ?? 0))
        : before.refreshedAt
      return {
        descriptor: accepted,
        served,
        index,
        advanced,
        state: {
          ...next,
          floor,
          refreshedAt,
          insecure: repository.file.allow_insecure_transport,
          ring: advanced ? ring : withRetirements(ring, before.ring),
        },
      }
    })

  return Effect.gen(function* () {
    const clock = yield* Clock.currentTimeMillis
    const result = yield* fromAnyOrigin(initial, (origin) => attemptFrom(origin, clock))
    const doubt = clockDoubt(clock, result.state.floor)
    if (doubt === undefined) return result
    if (result.state.ring.keys.some(({ status }) => status === "transitioning")) {
      yield* authorise({
        kind: "clock",
        repo: initial.name,
        detail: `${doubt}, so the expiry of keys cannot be judged`,
      })
    } else yield* warn("clock", doubt)
    return result
  })
}

/** Makes what was fetched the trusted state. The cache goes first: a floor above it would strand it. */
export function adopt(
  store: Store,
  name: string,
  { descriptor, served, state }: Synchronised,
): void {
  cacheDocument(store, name, "repo", descriptor.served)
  cacheDocument(store, name, "active", served)
  store.write((db) => writeTrustState(db, name, state))
}
