/**
 * Audit events as RFC 5424 messages. It is loaded for each address under `syslog` in host.toml.
 *
 * @module
 */
import { hostname } from "node:os"
import { AuditError, type AuditEvent } from "@peipkg/audit/public"
import type { Plugin } from "@peipkg/plugin-api"
import { syslogMessages } from "./message.ts"
import { sendTcp, sendUdp } from "./send.ts"

/** The limits are what RFC 5426 asks every receiver to take, and just under rsyslog's default. */
const PROTOCOLS = new Map([
  ["udp:", { send: sendUdp, limit: 2048 }],
  ["tcp:", { send: sendTcp, limit: 8000 }],
])

interface Options {
  /** `udp://host:port` or `tcp://host:port`. */
  readonly url: string
  readonly timeout_ms?: number | undefined
}

interface Syslog extends Plugin {
  audit(this: void, event: AuditEvent, context: { readonly signal: AbortSignal }): Promise<void>
}

/** No socket outlives its event. */
export default function syslog({ url, timeout_ms = 5000 }: Options): Syslog {
  const parsed = URL.parse(url)
  const protocol = PROTOCOLS.get(parsed?.protocol ?? "")
  const bare = `${parsed?.protocol}//${parsed?.host}`
  if (!parsed || !protocol || !Number(parsed.port) || parsed.href.replace(/\/$/, "") !== bare) {
    throw new AuditError("syslog-url-invalid", `${JSON.stringify(url)} is not a syslog address`)
  }
  const address = { host: parsed.hostname.replace(/^\[|\]$/g, ""), port: Number(parsed.port) }
  return {
    name: "syslog",
    async audit(event, { signal }) {
      const messages = syslogMessages(
        event,
        { hostname: hostname(), pid: process.pid },
        protocol.limit,
      )
      const [done, late] = [new AbortController(), Promise.withResolvers<never>()]
      const timer = setTimeout(
        () => late.reject(new Error(`timed out after ${timeout_ms} ms`)),
        timeout_ms,
      )
      try {
        await Promise.race([
          protocol.send(address, messages, AbortSignal.any([signal, done.signal])),
          late.promise,
        ])
      } catch (cause) {
        throw new Error(`syslog at ${bare}: ${(cause as Error).message}`)
      } finally {
        clearTimeout(timer)
        done.abort()
      }
    },
  }
}
