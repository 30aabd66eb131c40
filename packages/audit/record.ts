import { hostname } from "node:os"
import { type PeipkgError, redact, toPeipkgError } from "@peipkg/errors"
import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type { AuditedPackage, AuditEvent, EventType, RecordedEvent } from "./event.ts"
import { warn } from "./reporter.ts"
import { AuditSink, Operator } from "./sink.ts"

export type Auditing = AuditSink | Operator
type EventFields = Partial<Pick<AuditEvent, "repo" | "outcome" | "reason" | "txn_id">> & {
  readonly packages?: readonly AuditedPackage[] | undefined
}

/** What every event of a run says: the path of the root at hand, and a remark that ends its `reason`. */
export const EventContext = Context.Reference<{
  readonly root: Effect.Effect<string>
  readonly remark?: string | undefined
}>("peipkg/EventContext", { defaultValue: () => ({ root: Effect.succeed("") }) })

/** Emits one event. It cannot fail and cannot be interrupted; a failing sink gives a warning. */
export function record(type: EventType, fields: EventFields): Effect.Effect<void, never, Auditing> {
  return Effect.gen(function* () {
    const sink = yield* AuditSink
    const { root, remark } = yield* EventContext
    const packages = (fields.packages ?? []).map(
      ({ name, version, architecture, repo, hash = null, from_version = null }) => ({
        name,
        version,
        architecture,
        repo,
        hash,
        from_version,
      }),
    )
    const repos = new Set(packages.map(({ repo }) => repo).filter((repo) => repo !== ""))
    const now = new Date(yield* Clock.currentTimeMillis)
    yield* sink.emit({
      id: crypto.randomUUID(),
      type,
      origin_class: "peipkg",
      host: hostname(),
      root: yield* root,
      operator: yield* (yield* Operator).identity,
      packages,
      repo: fields.repo ?? [...repos].join(","),
      outcome: fields.outcome ?? "success",
      reason: redact([fields.reason, remark].filter(Boolean).join("; ")),
      txn_id: fields.txn_id ?? 0,
      timestamp: now.toISOString().replace(/\.\d+Z$/, "Z"),
    } satisfies RecordedEvent)
  }).pipe(
    Effect.catchCause((cause) => {
      const { message } = toPeipkgError(Cause.squash(cause))
      return warn("audit-sink-failed", `the ${type} event was not recorded: ${message}`)
    }),
    Effect.uninterruptible,
  )
}

/** An error as an event's `reason`. */
export function reasonOf(error: PeipkgError): string {
  return `${error.code}: ${error.message}`
}

/** Records a `rejection` event if the effect fails. */
export function recordFailure(
  type: EventType,
  fields: EventFields,
): <A, R>(effect: Effect.Effect<A, PeipkgError, R>) => Effect.Effect<A, PeipkgError, R | Auditing> {
  return (effect) =>
    Effect.tapError(effect, (error) =>
      record(type, { ...fields, outcome: "rejection", reason: reasonOf(error) }),
    )
}
