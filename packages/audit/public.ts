/**
 * peipkg's audit events, for programs that collect or read them.
 *
 * @module
 */
export { AuditError } from "./errors.ts"
export {
  type AuditEvent,
  EVENT_TYPES,
  type EventType,
  parseEvent,
  type RecordedEvent,
} from "./event.ts"
export { ELEVATED_KINDS, type ElevatedKind } from "./kinds.ts"
export { AuditSink } from "./sink.ts"
