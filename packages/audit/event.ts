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

export interface AuditedPackage {
  readonly name: string
  readonly version: string
  readonly architecture: string
  /** Where it came from; empty for a local file. */
  readonly repo: string
}

/** One audit record. Every key is always present. */
export interface AuditEvent {
  readonly type: EventType
  readonly origin_class: "peipkg"
  /** A SID on Peios; `name (uid N)` elsewhere. */
  readonly operator: string
  readonly packages: readonly AuditedPackage[]
  /** The repositories concerned, separated by commas. */
  readonly repo: string
  /** `rejection`: refused before anything changed. `rollback`: begun, then undone. */
  readonly outcome: "success" | "rejection" | "rollback"
  /** Why it failed, or what was authorised or changed. */
  readonly reason: string
  /** 0 outside a transaction. */
  readonly txn_id: number
  /** RFC 3339, UTC, whole seconds. */
  readonly timestamp: string
}
