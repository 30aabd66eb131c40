import { execFileSync, spawn } from "node:child_process"
import { once } from "node:events"
import { readFileSync } from "node:fs"
import { createServer } from "node:http"
import { createServer as createSecureServer } from "node:https"
import { createServer as createTcpServer } from "node:net"
import { join } from "node:path"
import { onTestFinished, vi } from "vitest"
import { tool } from "./needs.ts"
import { scratch } from "./scratch.ts"

const PATIENCE = { timeout: 30_000, interval: 10 }

/**
 * Serves `handle(request, response, count)` on loopback until the test ends, over TLS if given a
 * `certificate`. Gives its `url` and `host`, and the `requests` that it has had.
 */
export async function serve(handle, { certificate } = {}) {
  const requests = []
  const listener = (request, response) => handle(request, response, requests.push(request))
  const pem = certificate && {
    cert: readFileSync(certificate.cert),
    key: readFileSync(certificate.key),
  }
  const server = pem ? createSecureServer(pem, listener) : createServer(listener)
  await once(server.listen(0, "127.0.0.1"), "listening")
  onTestFinished(() => {
    server.close()
    server.closeAllConnections()
  })
  const host = `127.0.0.1:${server.address().port}`
  return { url: `${pem ? "https" : "http"}://${host}`, host, requests, server }
}

/** The paths of a new self-signed `cert` and its `key`. Trust it with `SSL_CERT_FILE: cert`. */
export function createCertificate(name = "IP:127.0.0.1") {
  const dir = scratch()
  const [cert, key] = [join(dir, "cert.pem"), join(dir, "key.pem")]
  const args = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
  const rest = ["-addext", `subjectAltName=${name}`, "-out", cert, "-keyout", key]
  execFileSync(tool("openssl"), [...args.split(" "), ...rest], { stdio: "pipe" })
  return { cert, key }
}

/** Distinct loopback ports that nothing listens on. */
export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createTcpServer().listen(0, "127.0.0.1"))
  await Promise.all(servers.map((server) => once(server, "listening")))
  const ports = servers.map((server) => server.address().port)
  await Promise.all(servers.map((server) => once(server.close(), "close")))
  return ports
}

/** Runs a server until the test ends or `stop` is called. Returns once its output matches `ready`. */
export async function startDaemon(name, args, ready) {
  const child = spawn(tool(name), args, { stdio: ["ignore", "pipe", "pipe"], env: {} })
  let output = ""
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text))
  const closed = once(child, "close")
  const stop = async () => {
    child.kill("SIGKILL")
    await closed
  }
  onTestFinished(stop)
  await vi.waitUntil(() => {
    if (child.exitCode !== null) throw new Error(`${name} did not start:\n${output}`)
    return ready(output)
  }, PATIENCE)
  return { stop, output: () => output }
}
