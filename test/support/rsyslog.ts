import { spawn } from "node:child_process"
import { once } from "node:events"
import { createSocket } from "node:dgram"
import { existsSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { onTestFinished, vi } from "vitest"
import { tool } from "./needs.ts"
import { scratch } from "./scratch.ts"

const FIELDS = {
  priority: "pri-text",
  timestamp: "timereported:::date-rfc3339",
  app: "app-name",
  pid: "procid",
  id: "msgid",
  text: "msg",
}

async function freeUdpPort() {
  const socket = createSocket("udp4").bind(0, "127.0.0.1")
  await once(socket, "listening")
  const { port } = socket.address()
  await once(socket.close(), "close")
  return port
}

/**
 * Runs rsyslogd on loopback until the test ends. Gives its `udp` and `tcp` URLs, and
 * `received(enough)`, which waits until `enough(messages)` and gives them as rsyslog parsed them.
 */
export async function startRsyslog() {
  const dir = scratch()
  const [config, log, portFile] = ["rsyslog.conf", "log", "port"].map((name) => join(dir, name))
  const udpPort = await freeUdpPort()
  const template = Object.values(FIELDS).map((property) => `%${property}%`)
  writeFileSync(
    config,
    `global(workDirectory="${dir}")
    module(load="imudp")
    module(load="imtcp")
    template(name="fields" type="string" string="${template.join("\\t")}\\n")
    ruleset(name="remote") { action(type="omfile" file="${log}" template="fields") }
    input(type="imudp" address="127.0.0.1" port="${udpPort}" ruleset="remote")
    input(type="imtcp" address="127.0.0.1" port="0" listenPortFileName="${portFile}" ruleset="remote")
    `,
  )
  const daemon = spawn(tool("rsyslogd"), ["-n", "-f", config, "-i", join(dir, "pid")], {
    stdio: ["ignore", "ignore", "inherit"],
    // Its own start-up messages would otherwise go to the host's log.
    env: { ...process.env, RSYSLOG_DFLT_LOG_INTERNAL: "1" },
  })
  const exited = once(daemon, "exit")
  onTestFinished(async () => {
    daemon.kill("SIGKILL")
    await exited
  })

  const read = (path) => (existsSync(path) ? readFileSync(path, "utf8") : "")
  const patience = { timeout: 20_000, interval: 10 }
  // The pid file is written once every input listens.
  await vi.waitUntil(() => read(join(dir, "pid")) && read(portFile), patience)
  const parse = (line) => {
    const values = line.split("\t")
    return Object.fromEntries(Object.keys(FIELDS).map((key, i) => [key, values[i]]))
  }
  return {
    udp: `udp://127.0.0.1:${udpPort}`,
    tcp: `tcp://127.0.0.1:${read(portFile).trim()}`,
    received: (enough) =>
      vi.waitUntil(() => {
        const messages = read(log).split("\n").slice(0, -1).map(parse)
        return enough(messages) && messages
      }, patience),
  }
}
