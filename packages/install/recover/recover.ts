import {
  type AuditedPackage,
  type Auditing,
  authorise,
  type Authorising,
  reasonOf,
  record,
  recordFailure,
  warn,
} from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { markAudited, setFailure, type Unfinished, unfinishedTransactions } from "@peipkg/store"
import { query, type Root, withStore } from "@peipkg/store/service"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { InstallError } from "../errors.ts"
import type { JournalledEvent } from "../intent.ts"
import { cleanUp } from "./clean_up.ts"
import { forensicReport } from "./forensics.ts"
import { eventsOfUnfinished, readJournal } from "./journal.ts"
import { acceptAsItIs, type Remarks, rollBack, type RollBackOptions } from "./roll_back.ts"

/** The two ways out of recovery mode (PSD-009 §7.5.1.5). */
export type Resolution = "rollback" | "accept"

export interface Recovered {
  readonly txn_id: number
  /** `left`: it is committed, and its backups still cannot be cleared away. */
  readonly outcome: "rolled-back" | "cleaned-up" | "accepted" | "left"
}

type Outcome<R> = Effect.Effect<Recovered["outcome"], PeipkgError, Root | R>

function tell({ saved, lost }: Remarks): Effect.Effect<void> {
  return Effect.gen(function* () {
    for (const path of saved)
      yield* warn("file-saved", `kept /${path}, which is not peipkg's to delete`)
    for (const problem of lost)
      yield* warn("backup-lost", `${problem}; \`peipkg verify\` shows whether it needs a repair`)
  })
}

function recoveryRequired(id: number, failure: string): InstallError {
  const message = `this root is in recovery mode: transaction ${id} could not be rolled back (${failure})`
  return new InstallError("recovery-required", message, { details: { txn_id: id } })
}

/** Rolls back, and if that fails puts the root in recovery mode with the transaction still pending. */
export function rollBackOrHalt(
  pending: Unfinished,
  options: RollBackOptions,
): Effect.Effect<void, PeipkgError, Root> {
  return Clock.currentTimeMillis.pipe(
    Effect.flatMap((now) => withStore((store) => rollBack(store, pending, now, options))),
    Effect.flatMap(tell),
    Effect.catch((error) =>
      withStore((store) => store.write((db) => setFailure(db, pending.id, reasonOf(error)))).pipe(
        Effect.ignore,
        Effect.andThen(Effect.fail(recoveryRequired(pending.id, reasonOf(error)))),
      ),
    ),
  )
}

function resolveByHand(
  pending: Unfinished,
  resolution: Resolution,
  packages: readonly AuditedPackage[],
): Outcome<Authorising> {
  return Effect.gen(function* () {
    const { id } = pending
    const act =
      resolution === "accept"
        ? "accept the files as they are and discard the backups of"
        : "roll back"
    yield* authorise({ kind: "recovery", detail: `${act} transaction ${id}`, packages, txn_id: id })
    const report = JSON.stringify(yield* forensicReport, undefined, 2)
    yield* withStore((store) => store.writeFile("log", `recovery-${id}.json`, `${report}\n`)).pipe(
      Effect.catch(({ message }) =>
        warn("report-not-kept", `the forensic report was not kept: ${message}`),
      ),
    )
    const now = yield* Clock.currentTimeMillis
    const options = { summary: "rolled back by the operator", passOver: "all-losses" } as const
    const remarks = yield* withStore((store) =>
      resolution === "accept"
        ? acceptAsItIs(store, pending, now)
        : rollBack(store, pending, now, options),
    )
    yield* tell(remarks)
    return resolution === "accept" ? "accepted" : "rolled-back"
  })
}

function rollBackByItself(
  pending: Unfinished,
  packages: readonly AuditedPackage[],
): Outcome<Auditing> {
  return Effect.gen(function* () {
    const [txn_id, reason] = [pending.id, "rolled back after an interrupted run"]
    yield* rollBackOrHalt(pending, { summary: reason })
    yield* record("peipkg.transaction-failed", { txn_id, packages, outcome: "rollback", reason })
    yield* warn("rolled-back", `transaction ${txn_id} was interrupted, and has been rolled back`)
    return "rolled-back" as const
  })
}

/** A crash may have come between the commit and its events, so they may be recorded a second time. */
function confirm(
  txn_id: number,
  events: readonly JournalledEvent[],
): Effect.Effect<void, never, Root | Auditing> {
  return Effect.gen(function* () {
    for (const { type, packages, reason } of events)
      yield* record(type, { txn_id, packages, reason: `${reason}; confirmed by recovery` })
    yield* Effect.ignore(withStore((store) => store.write((db) => markAudited(db, txn_id))))
  })
}

/** The system is sound already, so a failure here blocks nothing. */
function finishCommitted(committed: Unfinished): Outcome<never> {
  return withStore((store) => cleanUp(store, readJournal(store, committed))).pipe(
    Effect.matchEffect({
      onSuccess: (saved) => Effect.as(tell({ saved, lost: [] }), "cleaned-up" as const),
      onFailure: ({ message }) => {
        const problem = `the backups of transaction ${committed.id} cannot be cleared away: ${message}; \`peipkg recover --accept\` gives up on them`
        return Effect.as(warn("unfinished", problem), "left" as const)
      },
    }),
  )
}

function end(
  unfinished: Unfinished,
  resolution: Resolution | undefined,
  packages: readonly AuditedPackage[],
): Outcome<Authorising> {
  if (resolution === "accept" || (resolution !== undefined && unfinished.failure !== null))
    return resolveByHand(unfinished, resolution, packages)
  if (unfinished.committed) return finishCommitted(unfinished)
  const byItself = rollBackByItself(unfinished, packages)
  if (resolution === undefined) return byItself
  // The first attempt may have got past the renames, which the database alone remembers.
  return Effect.catch(byItself, (error) =>
    Effect.flatMap(query(unfinishedTransactions), (all) => {
      const halted = all.find(({ id }) => id === unfinished.id)
      return halted ? resolveByHand(halted, resolution, packages) : Effect.fail(error)
    }),
  )
}

/**
 * Ends whatever an earlier run left unfinished (PSD-009 §7.4.7). In recovery mode it fails unless
 * given the operator's resolution. The lock must be held.
 */
export const recover: (
  resolution?: Resolution,
) => Effect.Effect<Recovered[], PeipkgError, Root | Authorising> = Effect.fn("recover")(function* (
  resolution?: Resolution,
) {
  const recovered: Recovered[] = []
  for (const unfinished of yield* query(unfinishedTransactions)) {
    const { id: txn_id, failure } = unfinished
    if (failure !== null && resolution === undefined)
      return yield* Effect.fail(recoveryRequired(txn_id, failure))
    const events = yield* withStore((store) => eventsOfUnfinished(store, unfinished))
    if (unfinished.unaudited) yield* confirm(txn_id, events)
    const changes = events.filter(({ type }) => type !== "peipkg.config-change")
    const fields = { txn_id, packages: changes.flatMap(({ packages }) => packages) }
    const outcome = yield* end(unfinished, resolution, fields.packages).pipe(
      recordFailure("peipkg.recovery", fields),
    )
    yield* record("peipkg.recovery", {
      ...fields,
      reason: outcome,
      outcome: outcome === "left" ? "rejection" : "success",
    })
    recovered.push({ txn_id, outcome })
  }
  return recovered
})
