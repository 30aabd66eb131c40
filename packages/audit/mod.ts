/**
 * What the operator is asked, told and held to: the {@link Authoriser}, {@link Reporter} and
 * {@link AuditSink} ports, and the backlog that makes delivery to a sink reliable.
 *
 * @module
 */
export { allSinks } from "./all_sinks.ts"
export { authorise, Authoriser, type Authorising, type ElevatedAct, offer } from "./authoriser.ts"
export { ELEVATED_KINDS, type ElevatedKind } from "./kinds.ts"
export { Backlog, type Folder } from "./backlog.ts"
export { deliver, enqueue, type Fresh } from "./deliver.ts"
export { AuditError } from "./errors.ts"
export { AuditedPackage, AuditEvent, EVENT_TYPES, type EventType } from "./event.ts"
export { jsonLinesSink } from "./json_lines_sink.ts"
export { type Auditing, EventContext, reasonOf, record, recordFailure } from "./record.ts"
export { type Phase, progress, type Report, Reporter, warn } from "./reporter.ts"
export { AuditSink, Operator } from "./sink.ts"
