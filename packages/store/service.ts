/**
 * The store as Effect services.
 *
 * @module
 */
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { holdLock } from "@peipkg/linux/lock"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Scope from "effect/Scope"
import type { Database } from "./database.ts"
import type { Store } from "./store.ts"

/** The root that an effect works on. */
export class Root extends Context.Service<Root, Store>()("peipkg/Root") {}

const LockedStore = Context.Reference<Store | undefined>("peipkg/LockedStore", {
  defaultValue: () => undefined,
})

/** Runs an effect as the root's one writer. Within it, `locked` again takes nothing more. */
export function locked<A, R>(
  effect: Effect.Effect<A, PeipkgError, R>,
): Effect.Effect<A, PeipkgError, R | Root> {
  return Effect.gen(function* () {
    const store = yield* Root
    if ((yield* LockedStore) === store) return yield* effect
    const work = Effect.provideService(effect, LockedStore, store)
    return yield* Effect.scopedWith((scope) =>
      Effect.andThen(
        Scope.provide(
          holdLock(() => store.lock()),
          scope,
        ),
        work,
      ),
    )
  })
}

/** Synchronous work on the root's files. */
export function withStore<A>(work: (store: Store) => A): Effect.Effect<A, PeipkgError, Root> {
  return Effect.flatMap(Root, (store) => attempt(() => work(store)))
}

/** Queries on one snapshot of the database. */
export function query<A>(work: (db: Database) => A): Effect.Effect<A, PeipkgError, Root> {
  return withStore((store) => store.read(work))
}
