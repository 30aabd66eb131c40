import { BlockList, isIP } from "node:net"
import { TransportError } from "./errors.ts"
import type { Environment } from "./http_options.ts"
import { isHttp } from "./url.ts"

function variable(env: Environment, name: string): string {
  return (env[name] || env[name.toUpperCase()] || "").trim()
}

function inSubnet(host: string, network: string, bits: number): boolean {
  const family = isIP(network)
  if (family === 0 || family !== isIP(host) || bits > (family === 4 ? 32 : 128)) return false
  const [list, type] = [new BlockList(), family === 4 ? "ipv4" : "ipv6"] as const
  list.addSubnet(network, bits, type)
  return list.check(host, type)
}

const bare = (host: string): string => host.replace(/^\[(.*)\]$/, "$1").replace(/\.$/, "")

/** One entry of `no_proxy`: `*`, a domain or an address with an optional port, or a subnet. */
function exempts(entry: string, url: URL): boolean {
  const host = bare(url.hostname)
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? []
  if (network !== undefined) return inSubnet(host, bare(network), Number(bits))
  const [, named = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? []
  if (port !== undefined && port !== (url.port || (url.protocol === "https:" ? "443" : "80")))
    return false
  const domain = bare(named).replace(/^\*?\./, "")
  return named === "*" || host.endsWith(`.${domain}`) || (host === domain && !named.startsWith("*"))
}

/** The proxy that leads to `url`, if any. As for curl, `host:port` means plain HTTP. */
export function proxyFor(url: URL, env: Environment): URL | undefined {
  const name = [`${url.protocol.slice(0, -1)}_proxy`, "all_proxy"].find((key) => variable(env, key))
  const exceptions =
    variable(env, "no_proxy")
      .toLowerCase()
      .match(/[^,\s]+/g) ?? []
  if (name === undefined || exceptions.some((entry) => exempts(entry, url))) return undefined
  const value = variable(env, name)
  const proxy = URL.parse(value.includes("://") ? value : `http://${value}`)
  if (proxy !== null && isHttp(proxy) && proxy.pathname === "/") return proxy
  throw new TransportError("proxy-failed", `${name} is not an http:// or https:// address`, {
    hint: `SOCKS is not supported. Name an HTTP proxy, or add ${url.hostname} to no_proxy.`,
  })
}
