import {
  type Auditing,
  authorise,
  type Authorising,
  type AuditedPackage,
  reasonOf,
  record,
  recordFailure,
  warn,
} from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import {
  installedPackages,
  operationsOf,
  setFailure,
  type Store,
  type Unfinished,
  unfinishedTransactions,
} from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { InstallError } from "../errors.ts"
import { forensicReport } from "./forensics.ts"
import { acceptAsItIs, cleanUp, journalOf, readJournal, rollBack } from "./endings.ts"

/** The two ways out of recovery mode (PSD-009 §7.5.1.5). */
export type Resolution = "rollback" | "accept"

export interface Recovered {
  readonly txn_id: number
  /** `left`: it is committed, and its backups still cannot be cleared away. */
  readonly outcome: "rolled-back" | "cleaned-up" | "accepted" | "left"
}

function warnOfSaved(paths: readonly string[]): Effect.Effect<void> {
  const tell = (path: string): Effect.Effect<void> =>
    warn("file-saved", `kept /${path}, which is not peipkg's to delete`)
  return Effect.forEach(paths, tell, { discard: true })
}

function recoveryRequired(id: number, failure: string): InstallError {
  const message = `this root is in recovery mode: transaction ${id} could not be rolled back (${failure})`
  return new InstallError("recovery-required", message, { details: { txn_id: id } })
}

/** Rolls back, and if that fails puts the root in recovery mode with the transaction still pending. */
export function rollBackOrHalt(
  store: Store,
  pending: Unfinished,
  summary: string,
): Effect.Effect<void, PeipkgError> {
  return Effect.gen(function* () {
    const now = yield* Clock.currentTimeMillis
    yield* warnOfSaved(yield* attempt(() => rollBack(store, pending, { now, summary })))
  }).pipe(
    Effect.catch((error) =>
      attempt(() => store.write((db) => setFailure(db, pending.id, reasonOf(error)))).pipe(
        Effect.ignore,
        Effect.andThen(Effect.fail(recoveryRequired(pending.id, reasonOf(error)))),
      ),
    ),
  )
}

/** The Go tool's journal records no architectures, so there a package that was only arriving has none. */
function packagesOf(store: Store, unfinished: Unfinished): AuditedPackage[] {
  const { id } = unfinished
  const events = journalOf(store, unfinished)?.events
  if (events !== undefined) return events.flatMap(({ packages }) => packages)
  return store.read((db) => {
    const architectures = new Map(
      installedPackages(db).map((each) => [each.name, each.architecture]),
    )
    return operationsOf(db, id).map(({ name, from_version, to_version, repo }) => ({
      name,
      version: to_version ?? from_version ?? "",
      architecture: architectures.get(name) ?? "",
      repo: repo ?? "",
    }))
  })
}

function resolveByHand(
  store: Store,
  pending: Unfinished,
  resolution: Resolution,
  packages: readonly AuditedPackage[],
): Effect.Effect<Recovered, PeipkgError, Authorising | Root> {
  return Effect.gen(function* () {
    const { id } = pending
    const act =
      resolution === "accept"
        ? "accept the files as they are and discard the backups of"
        : "roll back"
    yield* authorise({ kind: "recovery", detail: `${act} transaction ${id}`, packages, txn_id: id })
    const report = JSON.stringify(yield* forensicReport, undefined, 2)
    yield* attempt(() => store.writeFile("log", `recovery-${id}.json`, `${report}\n`)).pipe(
      Effect.catch(({ message }) =>
        warn("report-not-kept", `the forensic report was not kept: ${message}`),
      ),
    )
    const now = yield* Clock.currentTimeMillis
    const lost: string[] = []
    const saved = yield* attempt(() =>
      resolution === "accept"
        ? acceptAsItIs(store, pending, now)
        : rollBack(store, pending, {
            now,
            summary: "rolled back by the operator",
            tolerate: (problem) => lost.push(problem),
          }),
    )
    yield* warnOfSaved(saved)
    for (const problem of lost)
      yield* warn("backup-lost", `${problem}; \`peipkg verify\` shows whether it needs a repair`)
    return { txn_id: id, outcome: resolution === "accept" ? "accepted" : "rolled-back" }
  })
}

function rollBackByItself(
  store: Store,
  pending: Unfinished,
  packages: AuditedPackage[],
): Effect.Effect<Recovered, PeipkgError, Auditing> {
  return Effect.gen(function* () {
    const reason = "rolled back after an interrupted run"
    yield* rollBackOrHalt(store, pending, reason)
    yield* record("peipkg.transaction-failed", {
      txn_id: pending.id,
      packages,
      outcome: "rollback",
      reason,
    })
    yield* warn(
      "rolled-back",
      `transaction ${pending.id} was interrupted, and has been rolled back`,
    )
    return { txn_id: pending.id, outcome: "rolled-back" }
  })
}

/** The system is sound already, so a failure here blocks nothing. Its events may be recorded a second time. */
function finishCommitted(
  store: Store,
  committed: Unfinished,
): Effect.Effect<Recovered, never, Auditing> {
  const txn_id = committed.id
  return Effect.gen(function* () {
    const journal = yield* attempt(() => readJournal(store, committed))
    yield* warnOfSaved(yield* attempt(() => cleanUp(store, journal)))
    for (const { type, packages, reason } of journal.events)
      yield* record(type, { txn_id, packages, reason: `${reason}; confirmed by recovery` })
    return { txn_id, outcome: "cleaned-up" } as const
  }).pipe(
    Effect.catch(({ message }) => {
      const problem = `the backups of transaction ${txn_id} cannot be cleared away: ${message}; \`peipkg recover --accept\` gives up on them`
      return Effect.as(warn("unfinished", problem), { txn_id, outcome: "left" } as const)
    }),
  )
}

/**
 * Ends whatever an earlier run left unfinished (PSD-009 §7.4.7). In recovery mode it fails unless
 * given the operator's resolution. The lock must be held.
 */
export function recover(
  resolution?: Resolution,
): Effect.Effect<Recovered[], PeipkgError, Root | Authorising> {
  return Effect.gen(function* () {
    const store = yield* Root
    const unfinished = yield* attempt(() => store.read(unfinishedTransactions))
    return yield* Effect.forEach(unfinished, (each) =>
      Effect.gen(function* () {
        const { id, committed, failure } = each
        if (failure !== null && resolution === undefined)
          return yield* Effect.fail(recoveryRequired(id, failure))
        const fields = { txn_id: id, packages: yield* attempt(() => packagesOf(store, each)) }
        const byHand = resolution === "accept" || (resolution !== undefined && failure !== null)
        const byItself = committed
          ? finishCommitted(store, each)
          : rollBackByItself(store, each, fields.packages)
        const recovered = yield* recordFailure(
          "peipkg.recovery",
          fields,
        )(byHand ? resolveByHand(store, each, resolution, fields.packages) : byItself)
        yield* record("peipkg.recovery", {
          ...fields,
          reason: recovered.outcome,
          outcome: recovered.outcome === "left" ? "rejection" : "success",
        })
        return recovered
      }),
    )
  })
}
