import { existsSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { scratch } from "./scratch.ts"
import { freePorts, startDaemon } from "./servers.ts"

/**
 * Runs tinyproxy until the test ends, behind a password if `login` is `[user, password]`. It reaches
 * 127.0.0.1 only. Gives its `url` and `host`, and `requests()`, the request lines that it has had.
 */
export async function startTinyproxy({ login } = {}) {
  const dir = scratch()
  const [config, log, filter] = ["tinyproxy.conf", "log", "filter"].map((name) => join(dir, name))
  const [port] = await freePorts(1)
  writeFileSync(filter, "^127\\.0\\.0\\.1$\n")
  const settings = [
    "Listen 127.0.0.1",
    `Port ${port}`,
    "Timeout 60",
    `LogFile "${log}"`,
    "LogLevel Info",
    `Filter "${filter}"`,
    "FilterDefaultDeny Yes",
    ...(login ? [`BasicAuth ${login.join(" ")}`] : []),
  ]
  writeFileSync(config, `${settings.join("\n")}\n`)
  const logged = () => (existsSync(log) ? readFileSync(log, "utf8") : "")
  await startDaemon("tinyproxy", ["-d", "-c", config], () => /Accepting connections/.test(logged()))
  return {
    url: `http://127.0.0.1:${port}`,
    host: `127.0.0.1:${port}`,
    requests: () => [...logged().matchAll(/Request \(.*?\): (\S+ \S+)/g)].map(([, line]) => line),
  }
}
