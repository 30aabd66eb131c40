import { execFile } from "node:child_process"
import { createSocket } from "node:dgram"
import { once } from "node:events"
import { createServer } from "node:net"
import { promisify } from "node:util"
import { rejected, thrown } from "@peipkg/test/errors"
import { tool } from "@peipkg/test/needs"
import { startRsyslog } from "@peipkg/test/rsyslog"
import * as Effect from "effect/Effect"
import { describe, expect, onTestFinished, test } from "vitest"
import { syslogSink } from "../sdk/plugins/syslog_sink.ts"
import { syslogMessages } from "./message.ts"
import { event, packages } from "../audit/testing/events.ts"

const large = event({ packages: packages(150), reason: 'é"🍑\n'.repeat(500), outcome: "rollback" })

/** A TCP receiver that never reads, answers or hangs up. */
async function deafServer() {
  const sockets = []
  const server = createServer({ pauseOnConnect: true }, (socket) => sockets.push(socket))
  await once(server.listen(0, "127.0.0.1"), "listening")
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy()
    server.close()
  })
  return { server, url: `tcp://127.0.0.1:${server.address().port}` }
}

describe.skipIf(!tool("rsyslogd")).each(["udp", "tcp"])("rsyslog over %s", (protocol) => {
  test("parses the header and keeps the event whole", async () => {
    const rsyslog = await startRsyslog()
    const sent = event({ reason: "two\nlines \u202e é" })
    await Effect.runPromise(syslogSink(rsyslog[protocol]).emit(sent))
    expect(await rsyslog.received((messages) => messages.length > 0)).toEqual([
      {
        priority: "authpriv.notice",
        timestamp: sent.timestamp,
        app: "peipkg",
        pid: String(process.pid),
        id: "peipkg.install",
        text: expect.toSatisfy((text) => JSON.stringify(JSON.parse(text)) === JSON.stringify(sent)),
      },
    ])
  })

  test("gets a large event in parts that join up", async () => {
    const rsyslog = await startRsyslog()
    await Effect.runPromise(syslogSink(rsyslog[protocol]).emit(large))
    const all = await rsyslog.received(
      (got) => got[0] && got.length === JSON.parse(got[0].text).parts,
    )
    const parts = all.map(({ text }) => JSON.parse(text)).sort((a, b) => a.part - b.part)
    expect(all[0].priority).toBe("authpriv.warning")
    expect(new Set(parts.map((part) => part.event_id)).size).toBe(1)
    expect(parts.flatMap((part) => part.packages)).toEqual(large.packages)
    expect(parts.map((part) => part.reason).join("")).toBe(large.reason)
  })
})

test("no part passes the limit, even with the longest host name", () => {
  const messages = syslogMessages(large, { hostname: "h".repeat(255), pid: 4194304 }, 2048)
  expect(Math.max(...messages.map((message) => Buffer.byteLength(message)))).toBeLessThan(2049)
})

test.each(["", "logs:514", "udp://logs", "tcp://:514", "http://logs:514", "udp://logs:514/x"])(
  "%j is no address",
  (url) => expect(thrown(() => syslogSink(url)).code).toBe("syslog-url-invalid"),
)

test("a refused connection names the address", async () => {
  const { server, url } = await deafServer()
  await once(server.close(), "close")
  const error = await rejected(Effect.runPromise(syslogSink(url).emit(event())))
  expect(error.message).toContain(`syslog at ${url}: connect ECONNREFUSED`)
})

test("a UDP port where nothing listens is a failure", async () => {
  const socket = createSocket("udp4")
  await once(socket.bind(0, "127.0.0.1"), "listening")
  const url = `udp://127.0.0.1:${socket.address().port}`
  await once(socket.close(), "close")
  expect((await rejected(Effect.runPromise(syslogSink(url).emit(event())))).message).toContain(
    "ECONNREFUSED",
  )
})

test("a receiver that does not read times out", async () => {
  const { url } = await deafServer()
  const huge = event({ packages: packages(100_000) })
  const emit = syslogSink(url, { timeoutMs: 50 }).emit(huge)
  const error = await rejected(Effect.runPromise(Effect.uninterruptible(emit)))
  expect(error.message).toContain("timed out")
})

test("an open receiver does not keep the process alive", async () => {
  const { url } = await deafServer()
  const script = `
    import * as Effect from "effect/Effect"
    import { syslogSink } from "../sdk/plugins/syslog_sink.ts"
    const sink = syslogSink("${url}", { timeoutMs: 1e9 })
    await Effect.runPromise(sink.emit(${JSON.stringify(event())}))
    console.log("sent")`
  const options = { cwd: import.meta.dirname, timeout: 60_000 }
  const run = promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], options)
  expect((await run).stdout).toBe("sent\n")
})
