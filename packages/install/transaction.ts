import { setImmediate as yieldToSignals } from "node:timers/promises"
import { type Auditing, progress, reasonOf } from "@peipkg/audit"
import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { Tree } from "@peipkg/linux"
import { beginTransaction, setApplying, type Store, unfinishedTransactions } from "@peipkg/store"
import { query, Root } from "@peipkg/store/service"
import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import { applyStep } from "./commit/apply.ts"
import { finish, type TransactionReport } from "./commit/finish.ts"
import { Flusher, touchedBy } from "./commit/flush.ts"
import { operationsFor, recordTransaction } from "./commit/records.ts"
import { stage } from "./commit/stage.ts"
import { holding } from "./holding.ts"
import type { Journal } from "./intent.ts"
import { runWork } from "./jobs/run_work.ts"
import type { PreparedTransaction } from "./prepare/prepare.ts"
import { rollBackOrHalt } from "./recover/recover.ts"

/** How a transaction that began has ended. One that is not committed is rolled back, or in recovery mode. */
export type Ending =
  | { readonly committed: true; readonly report: TransactionReport }
  | { readonly committed: false; readonly txn_id: number; readonly cause: Cause.Cause<PeipkgError> }

/** Everything up to and including the commit. Each flush comes before the record that relies on it. */
const stageAndCommit = Effect.fn("stageAndCommit")(function* (
  store: Store,
  journal: Journal,
  prepared: PreparedTransaction,
) {
  const tree = yield* holding(() => new Tree(store.sys, store.root))
  const flusher = yield* holding(() => new Flusher(tree, touchedBy(journal)))
  const writing = yield* Effect.forkScoped(Effect.promise((signal) => flusher.writeBehind(signal)))
  yield* stage(tree, journal, prepared)
  yield* Fiber.interrupt(writing)
  yield* attempt(() => flusher.flush())

  const advance = yield* progress("commit", journal.steps.length + 1)
  yield* attempt(() => store.write((db) => setApplying(db, journal.id, true)))
  yield* runWork(function* () {
    for (const [index, step] of journal.steps.entries()) {
      applyStep(tree, journal, step)
      advance(1, prepared.stepOwners[index])
      yield 0
    }
  })
  yield* attempt(() => flusher.flush())
  // A signal that arrived during the flush still counts as before the commit.
  yield* Effect.promise(() => yieldToSignals().then(() => yieldToSignals()))

  const now = yield* Clock.currentTimeMillis
  yield* attempt(() => store.write((db) => recordTransaction(db, journal.id, now, prepared)))
  advance(1)
}, Effect.scoped)

/**
 * Applies a prepared transaction. A failure or an interruption before the commit rolls it back; after
 * the commit it runs to its end. It fails only if it could not begin.
 *
 * Up to the commit it can be interrupted even within `Effect.uninterruptible`, where the caller is
 * therefore sure to hear how it ended. The lock must be held, with nothing pending.
 */
export const applyTransaction: (
  prepared: PreparedTransaction,
) => Effect.Effect<Ending, PeipkgError, Root | Auditing> = Effect.fn("applyTransaction")(function* (
  prepared: PreparedTransaction,
) {
  const [store, { intent, request }] = [yield* Root, prepared]
  const begun = {
    now: yield* Clock.currentTimeMillis,
    version: request.version,
    operations: operationsFor(request.changes),
    intent,
  }
  const id = yield* attempt(() => store.write((db) => beginTransaction(db, begun)))
  const journal = { ...intent, id }

  const exit = yield* Effect.exit(Effect.interruptible(stageAndCommit(store, journal, prepared)))
  const cause = Exit.isFailure(exit) ? yield* undoUnlessCommitted(id, exit.cause) : undefined
  if (cause !== undefined) return { committed: false, txn_id: id, cause } as const
  return { committed: true, report: yield* finish(store, journal, prepared) } as const
}, Effect.uninterruptible)

/** Gives why the transaction failed, if it did: the database, not the error, says which it is. */
function undoUnlessCommitted(
  id: number,
  cause: Cause.Cause<PeipkgError>,
): Effect.Effect<Cause.Cause<PeipkgError> | undefined, never, Root> {
  return Effect.gen(function* () {
    const unfinished = yield* query(unfinishedTransactions)
    const pending = unfinished.find((each) => each.id === id && !each.committed)
    if (pending === undefined) return undefined
    const summary = Cause.hasInterruptsOnly(cause)
      ? "cancelled"
      : reasonOf(toPeipkgError(Cause.squash(cause)))
    yield* rollBackOrHalt(pending, { summary, passOver: "deleted-directories" })
    return cause
  }).pipe(Effect.catch((error) => Effect.succeed(Cause.fail(error))))
}
