/**
 * A worker thread that serves the repository in `workerData` on loopback, with a gzip bomb for its
 * active index, and posts its port.
 *
 * @module
 */
import { readFileSync } from "node:fs"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { parentPort, workerData } from "node:worker_threads"
import { gzipSync } from "node:zlib"

const bomb = Buffer.concat(Array<Buffer>(256).fill(gzipSync(Buffer.alloc(2 ** 24, " "))))
const server = createServer(({ url }, response) => {
  if (url === "/index/active.json") response.setHeader("content-encoding", "gzip").end(bomb)
  else response.end(readFileSync(`${workerData as string}${url}`))
})
server.listen(0, "127.0.0.1", () => parentPort!.postMessage((server.address() as AddressInfo).port))
