import { decodeOr, spellPath } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"
import { AuditError } from "./errors.ts"

/** The canonical event types of PSD-009 §7.6.3. */
export const EVENT_TYPES = [
  "peipkg.install",
  "peipkg.upgrade",
  "peipkg.uninstall",
  "peipkg.refresh",
  "peipkg.transaction-failed",
  "peipkg.recovery",
  "peipkg.authorisation",
  "peipkg.repo-add",
  "peipkg.repo-remove",
  "peipkg.config-change",
] as const

export type EventType = (typeof EVENT_TYPES)[number]

const text = (description: string): Schema.String => Schema.String.annotate({ description })
const count = (description: string): Schema.Int => Schema.Int.annotate({ description })

const identity = {
  name: Schema.String,
  version: text("The version afterwards; for a removal, the one removed."),
  architecture: Schema.String,
  repo: text("Where it came from; empty for a local file."),
}
const hash = Schema.NullOr(text("The SHA-256 of the package file; null where it is not known."))
const from_version = Schema.NullOr(text("The version that was installed before; null if none."))

/** A package as an event or a consent names it. What is left out is `null` in the event. */
export const AuditedPackage = Schema.Struct({
  ...identity,
  hash: Schema.optionalKey(hash),
  from_version: Schema.optionalKey(from_version),
})
export type AuditedPackage = typeof AuditedPackage.Type

/** One audit record. Every key but `dropped_before` is always present. */
export const AuditEvent = Schema.Struct({
  id: text("A UUID. An event that is delivered again has the same one."),
  type: Schema.Literals(EVENT_TYPES),
  origin_class: Schema.Literal("peipkg"),
  host: text("The name of the machine that peipkg ran on."),
  root: text("The absolute path of the root that it worked on."),
  operator: text("A SID on Peios; `name (uid N)` elsewhere."),
  packages: Schema.Array(Schema.Struct({ ...identity, hash, from_version })),
  repo: text("The repositories concerned, separated by commas."),
  outcome: Schema.Literals(["success", "rejection", "rollback"]).annotate({
    description: "rejection: refused before anything changed. rollback: begun, then undone.",
  }),
  reason: text("Why it failed, or what was authorised or changed."),
  txn_id: count("The transaction's number; 0 outside one."),
  timestamp: text("RFC 3339, UTC, whole seconds."),
  dropped_before: Schema.optionalKey(
    count("How many events just before this one the sink will never get: its backlog was full."),
  ),
}).annotate({ title: "A peipkg audit event" })

/** An event as peipkg gives it to a sink. */
export type RecordedEvent = typeof AuditEvent.Type

type Origin = "id" | "host" | "root"

/** Any event, also one that a program made, or that was stored without its origin and hashes. */
export interface AuditEvent
  extends Omit<RecordedEvent, Origin | "packages">, Partial<Pick<RecordedEvent, Origin>> {
  readonly packages: readonly AuditedPackage[]
}

/** Reads one event's JSON. Keys that earlier releases did not write are filled with `""` or `null`. */
export function parseEvent(json: string): RecordedEvent {
  const invalid = (why: string): AuditError =>
    new AuditError("event-invalid", `not an audit event: ${why}`)
  let written: { packages?: unknown }
  try {
    written = Object(JSON.parse(json)) as object
  } catch {
    throw invalid("it is not JSON")
  }
  const packages = Array.isArray(written.packages)
    ? written.packages.map((each: object) => ({ hash: null, from_version: null, ...each }))
    : written.packages
  const filled = { id: "", host: "", root: "", ...written, packages }
  return decodeOr(AuditEvent, filled, "ignore", ({ path, cause }) =>
    invalid(`${spellPath(path)} ${cause}`),
  )
}
