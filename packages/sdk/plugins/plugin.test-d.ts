/**
 * Ways of writing and calling a plugin that must pass the type check. Nothing runs this.
 *
 * @module
 */
import * as Effect from "effect/Effect"
import {
  auditContract,
  type AuditSubject,
  transportContract,
  type TransportSubject,
} from "../contracts.ts"
import { AuditSink, syslogSink, transportLayer } from "../effect.ts"
import type { AuditEvent, Fetcher, Plugin, SchemeHandler } from "../mod.ts"

const event: AuditEvent = {
  type: "peipkg.install",
  origin_class: "peipkg",
  operator: "root",
  packages: [{ name: "app", version: "1-1", architecture: "noarch", repo: "main" }],
  repo: "main",
  outcome: "success",
  reason: "",
  txn_id: 1,
  timestamp: "2026-12-01T00:00:00Z",
}
const [url, request] = [new URL("vault://site"), { signal: AbortSignal.abort(), offset: 0 }]
const kept: AuditEvent[] = []

const plain: Fetcher = async (_, { offset }) => new Response(String(offset))
const annotated: Plugin = {
  name: "annotated",
  audit: (each: AuditEvent) => kept.push(each),
  transports: { plain },
}
const inferred = {
  name: "inferred",
  async audit(each) {
    kept.push(each, { ...each, reason: "" })
    const { type, packages } = each
    if (each.type === "peipkg.install")
      console.log(
        type,
        packages.map(({ name }) => name),
      )
  },
  transports: {
    vault: async (address, { offset }) => new Response(address.pathname.slice(offset)),
  },
} satisfies Plugin
const handler: SchemeHandler = (address, { next }) => next(address)
const wrapping: Plugin = {
  name: "wrapping",
  audit: ({ id, packages }, { signal }) => [id.length, packages[0]?.hash?.length, signal.aborted],
  transports: {
    handler,
    https: (address, { next }) => next(address, { headers: { "x-site": "lobby" } }),
    // @ts-expect-error The arguments are still checked.
    http: (address, { nxet }) => nxet(address),
  },
}

for (const { audit, transports: { vault = plain } = {} } of [
  annotated,
  inferred,
  wrapping,
] as Plugin[]) {
  await audit?.(event)
  await vault(url, request).then(({ status }) => status)
  const fetcher: Fetcher = vault
  const sink: ((each: AuditEvent) => unknown) | undefined = audit
  kept.forEach((each) => sink?.(each))
  transportLayer({ schemes: { fetcher, vault } })
}
await inferred.audit(event)
await inferred.transports.vault(url, request)
const fetcher: Fetcher = inferred.transports.vault
const sink: (each: AuditEvent) => unknown = inferred.audit
await sink(event)

const served: TransportSubject = { transport: fetcher, serve: (name) => name }
const audited: AuditSubject = { audit: inferred.audit, received: () => kept }
await served.transport(url, request)
await audited.audit(event)
transportContract({ ...served, transport: handler })
auditContract({ ...audited, audit: (each) => kept.push(each) })
await Effect.runPromise(AuditSink.of(syslogSink("udp://127.0.0.1:514")).emit(event))
