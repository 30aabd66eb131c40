/**
 * peipkg as Effect services. {@link Peipkg} has the operations; the rest are the ports beneath it.
 * Provide a port to `Peipkg.layer`, or from a plugin's `layer`, to replace it. Time comes from
 * Effect's own `Clock`.
 *
 * ```ts
 * const program = Effect.flatMap(Peipkg, (peipkg) => peipkg.change({ install: ["nginx"] }))
 * const layer = Peipkg.layer({ root }).pipe(Layer.provide(Layer.succeed(AuditSink, sink)))
 * ```
 *
 * @module
 */
import { requireSharedEffect } from "./own_effect.ts"

requireSharedEffect(import.meta.url)

export { allSinks, AuditSink, Authoriser, jsonLinesSink, Operator, Reporter } from "@peipkg/audit"
export { type AnchorSource, SecondAnchorSource } from "@peipkg/index"
export { MaintenanceTools, type Tools } from "@peipkg/install"
export type { Syscalls } from "@peipkg/linux"
export { Kernel } from "@peipkg/linux/kernel"
export { Transport, transportLayer } from "@peipkg/transport"
export { syslogSink } from "./plugins/syslog_sink.ts"
export { Peipkg } from "./service.ts"
export { Signers } from "@peipkg/signers/service"
