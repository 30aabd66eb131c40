/**
 * A worker thread that relays loopback connections to `workerData.port`, with all the replies together
 * held to `workerData.rate` bytes a second, and posts its own port. nginx can only limit each request,
 * and lets the first second of one through at once.
 *
 * @module
 */
import { type AddressInfo, connect, createServer } from "node:net"
import { pipeline, Transform } from "node:stream"
import { parentPort, workerData } from "node:worker_threads"

const { port, rate } = workerData as { port: number; rate: number }
/** Timers are coarse, so an idle link may catch up by this much. */
const SLACK_MILLISECONDS = 10

let busyUntil = 0

const throttle = (): Transform =>
  new Transform({
    transform(bytes: Buffer, _, done) {
      const now = performance.now()
      busyUntil = Math.max(busyUntil, now - SLACK_MILLISECONDS) + (1000 * bytes.length) / rate
      if (busyUntil <= now) done(null, bytes)
      else setTimeout(done, busyUntil - now, null, bytes)
    },
  })

const server = createServer({ noDelay: true }, (client) => {
  const upstream = connect({ port, host: "127.0.0.1", noDelay: true })
  pipeline(client, upstream, throttle(), client, () => {})
})
server.listen(0, "127.0.0.1", () => parentPort!.postMessage((server.address() as AddressInfo).port))
