import { messageOf } from "@peipkg/errors"
import { quote } from "@peipkg/text"
import * as Effect from "effect/Effect"
import { AuditError } from "./errors.ts"
import type { AuditSink } from "./sink.ts"
import { syslogMessages } from "./syslog_message.ts"

interface Address {
  readonly host: string
  readonly port: number
}

/** Each releases its socket when `done` aborts, which it does however the sending ends. */
type Send = (address: Address, messages: string[], done: AbortSignal) => Promise<void>

const sendUdp: Send = async ({ host, port }, messages, done) => {
  const [{ createSocket }, { lookup }] = await Promise.all([
    import("node:dgram"),
    import("node:dns/promises"),
  ])
  const { address, family } = await lookup(host)
  done.throwIfAborted()
  const socket = createSocket({ type: family === 6 ? "udp6" : "udp4", signal: done })
  for (const message of messages) {
    await new Promise<void>((resolve, reject) => {
      socket.removeAllListeners("error").on("error", reject)
      socket.send(message, port, address, (error) => (error ? reject(error) : resolve()))
    })
  }
}

/** Frames by octet counting (RFC 6587 §3.4.1); the messages are ASCII. */
const sendTcp: Send = async (address, messages, done) => {
  const { connect } = await import("node:net")
  done.throwIfAborted()
  await new Promise<void>((resolve, reject) => {
    connect({ ...address, signal: done })
      .on("error", reject)
      .on("finish", resolve)
      .end(messages.map((message) => `${message.length} ${message}`).join(""))
  })
}

/** The limits are what RFC 5426 asks every receiver to take, and just under rsyslog's default. */
const PROTOCOLS = new Map([
  ["udp:", { send: sendUdp, limit: 2048 }],
  ["tcp:", { send: sendTcp, limit: 8000 }],
])

/**
 * Sends events to `udp://host:port` or `tcp://host:port` as RFC 5424 messages. No socket outlives
 * its event. Syslog has no acknowledgement: success means that the kernel took the bytes.
 *
 * @throws {AuditError} At once, if `url` is not of that form.
 */
export function syslogSink(
  url: string,
  { timeoutMs = 5000 }: { readonly timeoutMs?: number } = {},
): AuditSink["Service"] {
  const parsed = URL.parse(url)
  const protocol = PROTOCOLS.get(parsed?.protocol ?? "")
  const bare = `${parsed?.protocol}//${parsed?.host}`
  if (!parsed || !protocol || !Number(parsed.port) || parsed.href.replace(/\/$/, "") !== bare) {
    throw new AuditError("syslog-url-invalid", `${quote(url)} is not a syslog address`)
  }
  const address = { host: parsed.hostname.replace(/^\[|\]$/g, ""), port: Number(parsed.port) }
  const failure = (cause: unknown): AuditError =>
    new AuditError("audit-sink-failed", `syslog at ${bare}: ${messageOf(cause)}`)
  return {
    emit: (event) =>
      Effect.tryPromise({
        try: async (interrupted) => {
          const { hostname } = await import("node:os")
          const sender = { hostname: hostname(), pid: process.pid }
          const messages = syslogMessages(event, sender, protocol.limit)
          await within(timeoutMs, interrupted, (done) => protocol.send(address, messages, done))
        },
        catch: failure,
      }),
  }
}

/** Uses a real timer, because events are recorded uninterruptibly and under a replaceable clock. */
async function within(
  timeoutMs: number,
  interrupted: AbortSignal,
  run: (done: AbortSignal) => Promise<void>,
): Promise<void> {
  const done = new AbortController()
  const late = Promise.withResolvers<never>()
  const timer = setTimeout(
    () => late.reject(new Error(`timed out after ${timeoutMs} ms`)),
    timeoutMs,
  )
  const finish = (): void => {
    clearTimeout(timer)
    done.abort()
  }
  interrupted.addEventListener("abort", finish)
  await Promise.race([run(done.signal), late.promise]).finally(finish)
}
