import { record } from "@peipkg/audit"
import {
  type EffectOutcome,
  recover as endUnfinished,
  type Recovered,
  type Resolution,
  runSideEffects,
} from "@peipkg/install"
import {
  cleanCache,
  pendingEffects,
  repoNames,
  setMarks,
  unfinishedTransactions,
} from "@peipkg/store"
import { locked, query, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { findInstalled, installedIn } from "./state.ts"

export function setHeld(name: string, held: boolean): Operation<{ name: string; held: boolean }> {
  return Effect.gen(function* () {
    const { version, architecture, repo } = yield* withStore((store) => {
      const found = findInstalled(
        store.read((db) => installedIn(store, db)),
        name,
      )
      store.write((db) => setMarks(db, name, { explicit: found.explicit, held }))
      return found
    })
    // A hold keeps security fixes out, so it is worth a record.
    yield* record("peipkg.config-change", {
      packages: [{ name, version, architecture, repo: repo ?? "" }],
      reason: held ? "held" : "released",
    })
    return { name, held }
  }).pipe(locked)
}

export const clean: Operation<{ files: number; bytes: number }> = locked(
  withStore((store) => cleanCache(store, repoNames(store))),
)

export interface Recovery {
  /** False if a side effect failed again. */
  readonly ok: boolean
  readonly transactions: readonly Recovered[]
  readonly side_effects: readonly EffectOutcome[]
}

export function recover(resolution: Resolution | undefined): Operation<Recovery> {
  return Effect.gen(function* () {
    const owed = yield* query((db) => unfinishedTransactions(db).length + pendingEffects(db).length)
    if (owed === 0) return { ok: true, transactions: [], side_effects: [] }
    const [transactions, side_effects] = yield* locked(
      Effect.all([endUnfinished(resolution), runSideEffects([])]),
    )
    return {
      ok: side_effects.every(({ outcome }) => outcome !== "failed"),
      transactions,
      side_effects,
    }
  })
}
