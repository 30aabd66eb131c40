import { setImmediate as yieldToSignals } from "node:timers/promises"
import { type Auditing, type Authorising, reasonOf, record, warn } from "@peipkg/audit"
import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { Tree } from "@peipkg/linux"
import {
  beginTransaction,
  finishTransaction,
  queueEffect,
  recordArchitecture,
  setApplying,
  setOverriddenDirectories,
  type Store,
  unfinishedTransactions,
  updateKeptFiles,
} from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import { applySteps } from "./commit/apply.ts"
import { Flusher, touchedBy } from "./commit/flush.ts"
import type { Journal } from "./intent.ts"
import { runWork } from "./jobs/run_jobs.ts"
import { operationsFor, recordChanges, summaryOf } from "./commit/records.ts"
import type { AppliedOverride } from "./prepare/overrides.ts"
import { prepare, type Prepared, type TransactionRequest } from "./prepare/prepare.ts"
import { rollBackOrHalt } from "./recover/recover.ts"
import { cleanUp } from "./recover/endings.ts"
import { type EffectOutcome, runSideEffects } from "./commit/side_effects.ts"
import { stage } from "./commit/stage.ts"

/** What a committed transaction did, beyond its plan. Paths start at the root. */
export interface TransactionReport {
  readonly txn_id: number
  /** Edited configuration that stays in use, and where its new default was put. */
  readonly edited: readonly { readonly path: string; readonly default: string }[]
  /** Modified files that stay although their package no longer has them. */
  readonly kept: readonly string[]
  /** Modified files that were deleted, as `remove-modified` allowed. */
  readonly discarded: readonly string[]
  /** The new names of the operator's files that were in the way. */
  readonly set_aside: readonly string[]
  readonly overrides: readonly AppliedOverride[]
  readonly side_effects: readonly EffectOutcome[]
}

export interface TransactionHooks {
  /** The journal is written, so a failure from here on is a rollback. */
  onBegin(id: number): void
  /** It is committed and finished. This is called even if the effect was interrupted meanwhile. */
  onDone(report: TransactionReport): void
}

/** Everything that can still be undone. Each flush comes before the record that relies on it. */
function changeFiles(
  store: Store,
  tree: Tree,
  journal: Journal,
  prepared: Prepared,
  request: TransactionRequest,
): Effect.Effect<void, PeipkgError> {
  return Effect.gen(function* () {
    const flusher = yield* Effect.acquireRelease(
      attempt(() => new Flusher(tree, touchedBy(journal))),
      (held) => Effect.ignore(attempt(() => held[Symbol.dispose]())),
    )
    const writing = yield* Effect.forkScoped(
      Effect.promise((signal) => flusher.writeBehind(signal)),
    )
    yield* stage({
      root: store.root,
      tree,
      journal,
      plan: prepared.plan,
      packages: request.changes.flatMap(({ to }) => to ?? []),
      descriptors: prepared.descriptors.byPath,
      limits: request.settings.limits,
    })

    yield* Fiber.interrupt(writing)
    yield* attempt(() => flusher.flush())
    yield* attempt(() => store.write((db) => setApplying(db, journal.id, true)))
    yield* runWork(() => applySteps(tree, journal))
    yield* attempt(() => flusher.flush())
    // A signal that arrived during the flush still counts as before the commit.
    yield* Effect.promise(() => yieldToSignals().then(() => yieldToSignals()))
  }).pipe(Effect.scoped)
}

/** The durability boundary (PSD-009 §7.4.5): one database transaction. */
function commit(
  store: Store,
  id: number,
  now: number,
  prepared: Prepared,
  request: TransactionRequest,
): void {
  store.write((db) => {
    recordChanges(db, { id, now }, request, prepared.rows)
    recordArchitecture(db, request.architecture)
    updateKeptFiles(db, prepared.kept)
    setOverriddenDirectories(db, prepared.descriptors.overridden)
    for (const effect of prepared.effects) queueEffect(db, effect)
    finishTransaction(db, id, { state: "committed", now, summary: summaryOf(request.changes) })
  })
}

/** After the commit nothing fails the transaction: what cannot be done now is left for `recover`. */
function finish(
  store: Store,
  journal: Journal,
  prepared: Prepared,
): Effect.Effect<TransactionReport, never, Root | Auditing> {
  const orLater = <A, R>(
    what: string,
    effect: Effect.Effect<A[], PeipkgError, R>,
  ): Effect.Effect<A[], never, R> =>
    Effect.catch(effect, ({ message }) =>
      Effect.as(warn("unfinished", `${what}: ${message}; \`peipkg recover\` tries again`), []),
    )
  return Effect.gen(function* () {
    for (const { type, ...fields } of journal.events)
      yield* record(type, { ...fields, txn_id: journal.id })
    // Backups go first, or ldconfig would take one for a library.
    const saved = yield* orLater(
      "the backups were not all removed",
      attempt(() => cleanUp(store, journal)),
    )
    return {
      txn_id: journal.id,
      edited: prepared.plan.edited.map((each) => ({
        path: `/${each.path}`,
        default: `/${each.default}`,
      })),
      kept: prepared.kept.map(({ path }) => `/${path}`),
      discarded:
        prepared.kept.length > 0 ? [] : prepared.plan.modified.map(({ item }) => `/${item.path}`),
      set_aside: saved.map((path) => `/${path}`),
      overrides: prepared.descriptors.applied,
      side_effects: yield* orLater(
        "the side effects did not run",
        runSideEffects(prepared.effects),
      ),
    }
  })
}

/**
 * Applies verified changes as one transaction. A failure or an interruption before the commit rolls
 * it back; after the commit it runs to its end. The lock must be held, with nothing pending.
 */
export function runTransaction(
  request: TransactionRequest,
  hooks: TransactionHooks,
): Effect.Effect<TransactionReport, PeipkgError, Root | Authorising> {
  const run = (
    store: Store,
    tree: Tree,
    prepared: Prepared,
  ): Effect.Effect<TransactionReport, PeipkgError, Root | Auditing> =>
    Effect.uninterruptibleMask((interruptible) =>
      Effect.gen(function* () {
        const { intent } = prepared
        const begun = {
          now: yield* Clock.currentTimeMillis,
          version: request.version,
          operations: operationsFor(request.changes),
          intent,
        }
        const id = yield* attempt(() => store.write((db) => beginTransaction(db, begun)))
        const journal = { ...intent, id }
        hooks.onBegin(id)

        const exit = yield* interruptible(
          changeFiles(store, tree, journal, prepared, request),
        ).pipe(
          Effect.andThen(Clock.currentTimeMillis),
          Effect.flatMap((now) => attempt(() => commit(store, id, now, prepared, request))),
          Effect.exit,
        )
        if (Exit.isFailure(exit)) {
          // The database, not the error, says which side of the commit this is.
          const state = yield* attempt(() =>
            store.read(unfinishedTransactions).find((each) => each.id === id)!,
          )
          if (!state.committed) {
            const why = Cause.hasInterrupts(exit.cause)
              ? "cancelled"
              : reasonOf(toPeipkgError(Cause.squash(exit.cause)))
            yield* rollBackOrHalt(store, state, why)
            return yield* Effect.failCause(exit.cause)
          }
        }
        const report = yield* finish(store, journal, prepared)
        hooks.onDone(report)
        return report
      }),
    )

  return Effect.flatMap(Root, (store) =>
    Effect.acquireUseRelease(
      attempt(() => new Tree(store.sys, store.root)),
      (tree) =>
        Effect.flatMap(prepare(store, tree, request), (prepared) => run(store, tree, prepared)),
      (tree) => Effect.ignore(attempt(() => tree[Symbol.dispose]())),
    ),
  )
}
