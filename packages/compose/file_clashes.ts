/**
 * Refusing a `[[file]]` that a package would own, before the root changes.
 *
 * @module
 */
import { nodeCrypto } from "@peipkg/crypto/node"
import { attempt } from "@peipkg/errors/effect"
import { isBeneath, measure } from "@peipkg/format"
import { examinePackage } from "@peipkg/install"
import { hostPieces } from "@peipkg/linux"
import type { Plan, Selection } from "@peipkg/plan"
import type { Operation } from "@peipkg/plan/call"
import { ChangeHooks } from "@peipkg/plan/hooks"
import { cachedPackagePath, hasCachedPackage, readSettings } from "@peipkg/store"
import { Root, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { checkUnowned, ownedBy } from "./declared_files.ts"
import type { DeclaredSystem } from "./system_file.ts"

const hashOf = (path: string): string =>
  measure(nodeCrypto, hostPieces(path, new Uint8Array(256 * 1024))).hash

/** No index lists a package's paths, so each arriving file is read: from the cache, or where it lies. */
const checkArrivals = Effect.fn("checkArrivals")(function* (
  { file: declared = [] }: DeclaredSystem,
  { localFiles = [] }: Selection,
  { operations }: Plan,
) {
  const store = yield* Root
  const { limits } = yield* withStore(readSettings)
  const local = yield* attempt(() => new Map(localFiles.map((path) => [hashOf(path), { path }])))
  for (const { name, hash, size_compressed: size } of operations) {
    if (hash === null) continue
    const cached = yield* attempt(() => hasCachedPackage(store, hash))
    const file = cached ? { root: store.root, path: cachedPackagePath(hash) } : local.get(hash)
    if (file === undefined) continue
    const { entries } = (yield* examinePackage(store.sys, file, { limits, size })).contents
    const clash = declared.find(({ path }) =>
      entries.some(
        (each) => each.path === path || (each.type !== "dir" && isBeneath(path, each.path)),
      ),
    )
    if (clash !== undefined) return yield* Effect.fail(ownedBy(name, clash.path))
  }
})

/** Stops a change, once its packages are verified, if the system that it makes has no room for a `[[file]]`. */
export function refusingClashes<A>(
  system: DeclaredSystem,
  selection: Selection,
  changing: Operation<A>,
): Operation<A> {
  if (!system.file?.length) return changing
  return Effect.gen(function* () {
    const [hooks, context] = [
      yield* ChangeHooks,
      yield* Effect.context<Effect.Services<Operation<A>>>(),
    ]
    const check = Effect.fnUntraced(function* (plan: Plan) {
      yield* withStore((store) => checkUnowned(store, system, plan))
      yield* checkArrivals(system, selection, plan)
      yield* hooks.beforeTransaction(plan)
    })
    return yield* Effect.provideService(changing, ChangeHooks, {
      ...hooks,
      beforeTransaction: (plan) => Effect.provideContext(check(plan), context),
    })
  })
}
