import { setTimeout as sleep } from "node:timers/promises"

export interface Address {
  readonly host: string
  readonly port: number
}

/** Each releases its socket when `done` aborts, which it does however the sending ends. */
export type Send = (address: Address, messages: string[], done: AbortSignal) => Promise<void>

/** Syslog has no acknowledgement, so each sender listens this long for a refusal. */
const REFUSAL_MS = { udp: 50, tcp: 250 }

/** The socket is connected, so that a host with nothing on that port can say so. */
export const sendUdp: Send = async ({ host, port }, messages, done) => {
  const [{ createSocket }, { lookup }] = await Promise.all([
    import("node:dgram"),
    import("node:dns/promises"),
  ])
  const { address, family } = await lookup(host)
  done.throwIfAborted()
  const socket = createSocket({ type: family === 6 ? "udp6" : "udp4", signal: done })
  await new Promise<void>((resolve, reject) => {
    socket.on("error", reject).on("connect", () => {
      for (const message of messages) socket.send(message, (error) => error && reject(error))
      sleep(REFUSAL_MS.udp, undefined, { signal: done }).then(resolve, reject)
    })
    socket.connect(port, address)
  })
}

/**
 * Frames by octet counting (RFC 6587 §3.4.1); the messages are ASCII. A receiver that hangs up in
 * turn has read them all, and one that has not read them resets the connection.
 */
export const sendTcp: Send = async (address, messages, done) => {
  const { connect } = await import("node:net")
  done.throwIfAborted()
  await new Promise<void>((resolve, reject) => {
    connect({ ...address, signal: done })
      .on("error", reject)
      .on("close", resolve)
      .on("finish", () => sleep(REFUSAL_MS.tcp, undefined, { signal: done }).then(resolve, reject))
      .resume()
      .end(messages.map((message) => `${message.length} ${message}`).join(""))
  })
}
