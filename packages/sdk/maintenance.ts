import { record } from "@peipkg/audit"
import {
  type EffectOutcome,
  type ForensicReport,
  forensicReport,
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
import { call, type CallOptions, type Operation } from "@peipkg/plan/call"
import { findInstalled, installedIn } from "@peipkg/plan/state"

function setHeld(name: string, held: boolean): Operation<{ name: string; held: boolean }> {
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

export const hold = (name: string): ReturnType<typeof setHeld> => setHeld(name, true)
export const unhold = (name: string): ReturnType<typeof setHeld> => setHeld(name, false)

export const report = (): Operation<ForensicReport> => forensicReport

export function clean(): Operation<{ files: number; bytes: number }> {
  return locked(withStore((store) => cleanCache(store, repoNames(store))))
}

export interface Recovery {
  /** False if a side effect, or the clearing away of backups, failed again. */
  readonly ok: boolean
  readonly transactions: readonly Recovered[]
  readonly side_effects: readonly EffectOutcome[]
}

export function recover(
  options: CallOptions & { readonly resolution?: Resolution | undefined } = {},
): Operation<Recovery> {
  const recovering = Effect.gen(function* () {
    const owed = yield* query((db) => unfinishedTransactions(db).length + pendingEffects(db).length)
    if (owed === 0) return { ok: true, transactions: [], side_effects: [] }
    const [transactions, side_effects] = yield* locked(
      Effect.all([endUnfinished(options.resolution), runSideEffects([])]),
    )
    return {
      ok: [...transactions, ...side_effects].every(
        ({ outcome }) => outcome !== "failed" && outcome !== "left",
      ),
      transactions,
      side_effects,
    }
  })
  return call(options, recovering)
}
