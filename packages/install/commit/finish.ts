import { type Auditing, progress, record, warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { markAudited, type Store } from "@peipkg/store"
import type { Root } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import type { Journal } from "../intent.ts"
import type { AppliedOverride } from "../prepare/overrides.ts"
import type { PreparedTransaction } from "../prepare/prepare.ts"
import { cleanUp } from "../recover/clean_up.ts"
import { type EffectOutcome, runSideEffects } from "./side_effects.ts"

/** What a committed transaction did, beyond its plan. Paths start at the root. */
export interface TransactionReport {
  readonly txn_id: number
  /** Edited configuration that stays in use, and where its new default was put. */
  readonly edited: readonly { readonly path: string; readonly default: string }[]
  /** Configuration that the operator had deleted, and that stays deleted. */
  readonly absent: readonly string[]
  /** Modified files that stay although their package no longer has them. */
  readonly kept: readonly string[]
  /** Modified files that were deleted, as `remove-modified` allowed. */
  readonly discarded: readonly string[]
  /** The new names of the operator's files that were in the way. */
  readonly set_aside: readonly string[]
  readonly overrides: readonly AppliedOverride[]
  readonly side_effects: readonly EffectOutcome[]
}

function orLater<A, R>(
  what: string,
  effect: Effect.Effect<A[], PeipkgError, R>,
): Effect.Effect<A[], never, R> {
  return Effect.catch(effect, ({ message }) =>
    Effect.as(warn("unfinished", `${what}: ${message}; \`peipkg recover\` tries again`), []),
  )
}

/** After the commit nothing fails the transaction: what cannot be done now is left for `recover`. */
export const finish: (
  store: Store,
  journal: Journal,
  prepared: PreparedTransaction,
) => Effect.Effect<TransactionReport, never, Root | Auditing> = Effect.fn("finish")(function* (
  store: Store,
  journal: Journal,
  { arrivals, kept, discarded, descriptors, effects, stepOwners }: PreparedTransaction,
) {
  const { id, steps, events } = journal
  for (const { type, ...fields } of events) yield* record(type, { ...fields, txn_id: id })

  const isRemoval = steps.map(({ action }) => action === "remove")
  const advance = yield* progress("remove", isRemoval.filter(Boolean).length)
  // Backups go first, or ldconfig would take one for a library.
  const clearing = attempt(() =>
    cleanUp(store, journal, (index) => isRemoval[index] && advance(1, stepOwners[index])),
  )
  const audited = Effect.ignore(attempt(() => store.write((db) => markAudited(db, id))))
  const saved = yield* orLater(
    "the backups were not all removed",
    Effect.tapError(clearing, () => audited),
  )
  const rooted = (path: string): string => `/${path}`
  return {
    txn_id: id,
    edited: arrivals.edited.map((each) => ({
      path: rooted(each.path),
      default: rooted(each.default),
    })),
    absent: arrivals.absent.map(rooted),
    kept: kept.map(({ path }) => rooted(path)),
    discarded: discarded.map(({ path }) => rooted(path)),
    set_aside: saved.map(rooted),
    overrides: descriptors.applied,
    side_effects: yield* orLater("the side effects did not run", runSideEffects(effects)),
  }
})
