import { authorise, warn } from "@peipkg/audit"
import { groupFingerprint } from "@peipkg/crypto"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { cacheDocument, type CachedDocument, hashDocument, type Store } from "@peipkg/store"
import { plural } from "@peipkg/text"
import {
  checkDescriptorVersion,
  clockDoubt,
  type Floor,
  isAhead,
  staleness,
  succeedKeys,
  trustedTime,
} from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { type AcceptedIndex, acceptIndex } from "./accept_index.ts"
import { fetchSigned } from "./documents.ts"
import { type AcceptedDescriptor, fetchDescriptor, fetchListedKeys } from "./fetch_descriptor.ts"
import { fromAnyOrigin, type Origin } from "./origins.ts"
import { Offline, type Reaching } from "./ports.ts"
import type { Repository } from "./repository.ts"
import { storeRevocations, withStoredRevocations } from "./revocations.ts"
import { type TrustState, writeTrustState } from "./trust_state.ts"

/** A repository's current documents, verified, and the state that accepting them would leave. */
export interface Synchronised {
  readonly descriptor: AcceptedDescriptor
  readonly active: AcceptedIndex
  readonly held: CachedDocument | undefined
  readonly state: TrustState
  /** False if the index is the one already trusted. */
  readonly advanced: boolean
  /** Revoked keys that the descriptor lists as usable. */
  readonly revived: readonly string[]
}

export interface Refreshed {
  readonly name: string
  /** False if the repository served the index that was already trusted. */
  readonly changed: boolean
  readonly index_version: number
  readonly generated_at: string
  readonly packages: number
}

/** When a new index counts as having been heard of. A medium's is only as recent as its date. */
function heardAt(clock: number, floor: Floor, before: TrustState, offline: boolean): number {
  const now = trustedTime(clock, before.floor)
  const heard = offline ? Math.min(now, floor.generatedAt) : trustedTime(clock, floor)
  return Math.max(heard, Math.min(now, before.refreshedAt ?? 0))
}

const synchroniseFrom = Effect.fn("synchroniseFrom")(function* (
  source: Origin,
  clock: number,
): Effect.fn.Return<Synchronised, PeipkgError, Reaching> {
  // A revocation learnt from one source binds the next one tried.
  const repository = yield* withStoredRevocations(source.repository)
  const [origin, { file, established, state: before }] = [{ ...source, repository }, repository]
  const now = trustedTime(clock, before.floor)
  const accepted = yield* fetchDescriptor(origin, now)
  yield* storeRevocations(repository, accepted, now)

  const { descriptor, signer } = accepted
  const publicKeys = yield* fetchListedKeys(origin, accepted)
  // New anchors that lead to none of the old keys mean another repository, which adopts no packages.
  const namesake = !established && !before.formerKeys.some((key) => publicKeys.has(key))
  const known = namesake ? { ...before, formerKeys: [], descriptorVersion: 0 } : before
  // Unless an anchor stands behind it, a descriptor leaves no lasting mark on the keys.
  const { history, revived } =
    signer !== undefined && file.trust_anchors.length > 0
      ? succeedKeys(known, descriptor, publicKeys)
      : { history: { ring: accepted.ring }, revived: [] }
  const next: TrustState = {
    ...known,
    ...history,
    anchors: file.trust_anchors,
    insecure: file.allow_insecure_transport,
    declaredName: descriptor.repo.name,
    indexes: descriptor.indexes,
    hashStores: descriptor.hash_stores ?? [],
  }

  const { document, held } = yield* fetchSigned(origin, "active", descriptor.indexes.active)
  const active = yield* attempt(() =>
    acceptIndex(repository, next, "active", hashDocument(document), now),
  )
  yield* attempt(() => checkDescriptorVersion(descriptor, active.index, known.descriptorVersion))

  // Neither the same index nor an old descriptor keeps a repository fresh (PSD-009 §6.2.3).
  const { floor, tableHash } = active
  const advanced = floor.version > before.floor.version
  const refreshedAt =
    advanced && revived.length === 0
      ? heardAt(clock, floor, before, (yield* Offline) !== undefined)
      : before.refreshedAt
  const state = { ...next, floor, refreshedAt, tables: { ...before.tables, active: tableHash } }
  return { descriptor: accepted, active, held, state, advanced, revived }
})

/** The steps of PSD-009 §6.5.4. It stores nothing but revocations: see {@link adopt}. */
export const synchronise = Effect.fn("synchronise")(function* (
  repository: Repository,
): Effect.fn.Return<Synchronised, PeipkgError, Reaching> {
  const clock = yield* Clock.currentTimeMillis
  const result = yield* fromAnyOrigin(repository, (origin) => synchroniseFrom(origin, clock))
  const { state, advanced, active } = result
  const doubt = clockDoubt(clock, state.floor)
  const ask = (detail: string) => authorise({ kind: "clock", repo: repository.name, detail })
  if (advanced && isAhead(clock, state.floor))
    yield* ask(
      `its index is dated ${active.index.generated_at}, over a day ahead of the clock; if that date is the wrong one, correct indexes would be refused until then`,
    )
  else if (doubt && state.ring.keys.some(({ status }) => status === "transitioning"))
    yield* ask(`${doubt}, so the expiry of keys cannot be judged`)
  else if (doubt) yield* warn("clock", doubt)
  return result
})

/** Makes what was fetched the trusted state. The cache goes first: a floor above it would strand it. */
export function adopt(store: Store, name: string, result: Synchronised): void {
  const { descriptor, active, held, state } = result
  cacheDocument(store, name, "repo", descriptor.document, descriptor.held)
  cacheDocument(store, name, "active", active.served, held)
  store.write((db) => writeTrustState(db, name, state))
}

const SPOILED_SHOWN = 5

/** Sums up a fetch, and warns of what will stand in the way of an install. */
export const summarise = Effect.fn("summarise")(function* (
  { name, settings }: Repository,
  { active: { index, entries }, state, advanced, revived }: Synchronised,
): Effect.fn.Return<Refreshed> {
  const say = (code: string, text: string) => warn(code, `repository ${name}${text}`)
  for (const key of revived) {
    const text = `repo.json lists the revoked key ${groupFingerprint(key)} as usable, so it is an old one`
    yield* say(
      "descriptor-replayed",
      `: ${text}; the key stays revoked, and the trusted age runs on`,
    )
  }
  const spoiled = entries.spoiledNames()
  for (const each of spoiled.slice(0, SPOILED_SHOWN))
    yield* say("bad-entry", `: ${entries.spoiled(each)?.message}; that package cannot be used`)
  if (spoiled.length > SPOILED_SHOWN)
    yield* say(
      "bad-entry",
      ` has bad entries for ${plural(spoiled.length - SPOILED_SHOWN, "more name")}`,
    )
  const stale = staleness(yield* Clock.currentTimeMillis, state, settings)
  if (stale !== undefined) yield* say("stale", ` is stale: ${stale}`)
  const { index_version, generated_at } = index
  return { name, changed: advanced, index_version, generated_at, packages: entries.size }
})
