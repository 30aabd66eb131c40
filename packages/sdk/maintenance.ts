import {
  type EffectOutcome,
  type ForensicReport,
  forensicReport,
  recover as endUnfinished,
  type Recovered,
  runSideEffects,
} from "@peipkg/install"
import { cleanCache, pendingEffects, repoNames, unfinishedTransactions } from "@peipkg/store"
import { locked, query, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { call, type Operation } from "@peipkg/plan/call"
import { operation, options, plainOperation } from "@peipkg/plan/operation"
import { type Rebuilt, rebuild as rebuildDatabase, RebuildOptions } from "@peipkg/plan/rebuild"
import { confirmMarks } from "@peipkg/plan/store_marks"

export const report = plainOperation({}, (): Operation<ForensicReport> => forensicReport)

export const clean = plainOperation({}, (): Operation<{ files: number; bytes: number }> =>
  locked(
    withStore((store) => {
      // If the database is lost, the cache may hold the only copy of what rebuilding it needs.
      store.read(() => {})
      return cleanCache(store, repoNames(store))
    }),
  ),
)

export const rebuild = operation(
  { options: RebuildOptions },
  (given?: RebuildOptions): Operation<Rebuilt> => rebuildDatabase(given),
)

export interface Recovery {
  /** False if a side effect, or the clearing away of backups, failed again. */
  readonly ok: boolean
  readonly transactions: readonly Recovered[]
  readonly side_effects: readonly EffectOutcome[]
}

const RecoverOptions = options({
  resolution: Schema.optional(Schema.Literals(["rollback", "accept"])),
})

const recoverRoot = Effect.fn("recover")(function* ({ resolution }: typeof RecoverOptions.Type) {
  yield* confirmMarks
  const owed = yield* query((db) => unfinishedTransactions(db).length + pendingEffects(db).length)
  if (owed === 0) return { ok: true, transactions: [], side_effects: [] }
  const [transactions, side_effects] = yield* locked(
    Effect.all([endUnfinished(resolution), runSideEffects([])]),
  )
  const outcomes = [...transactions, ...side_effects].map(({ outcome }) => outcome)
  const ok = !outcomes.includes("failed") && !outcomes.includes("left")
  return { ok, transactions, side_effects }
})

export const recover = operation(
  { options: RecoverOptions },
  (given: typeof RecoverOptions.Type = {}): Operation<Recovery> => call(given, recoverRoot(given)),
)
