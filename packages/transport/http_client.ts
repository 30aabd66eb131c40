import { Readable } from "node:stream"
import { Agent, type Dispatcher, ProxyAgent } from "undici"
import { secureContextOf } from "./authorities.ts"
import { codingOf, decoded } from "./content_coding.ts"
import type { Environment } from "./http_options.ts"
import { proxyFor } from "./proxy.ts"
import type { FetchOptions, Reply, TlsOptions } from "./reply.ts"
import { basicAuthorization, credentialsOf } from "./url.ts"

const textOf = (pem: string | Uint8Array | undefined): string =>
  typeof pem === "string" ? pem : new TextDecoder().decode(pem)

/** Keeps connections between requests. An idle one does not keep the process alive. */
export class HttpClient {
  readonly #env: Environment
  readonly #connectTimeout: number
  readonly #agents = new Map<string, Dispatcher>()

  constructor(env: Environment, connectTimeout: number) {
    this.#env = env
    this.#connectTimeout = connectTimeout
  }

  /** Requests share a connection only if they have the same certificate and authorities. */
  #agentFor(url: URL, { cert, key, ca = [] }: TlsOptions): Dispatcher {
    const proxy = proxyFor(url, this.#env)
    const own = { cert: textOf(cert), key: textOf(key), ca: [ca].flat().map(textOf) }
    const identity = JSON.stringify([url.protocol, proxy, own])
    const known = this.#agents.get(identity)
    if (known) return known

    const tls = url.protocol === "https:" ? { secureContext: secureContextOf(this.#env, own) } : {}
    // Idleness is timed above the port, for every scheme alike.
    const common = {
      allowH2: false,
      connectTimeout: this.#connectTimeout,
      headersTimeout: 0,
      bodyTimeout: 0,
    }
    const login = proxy && credentialsOf(proxy)
    const agent = proxy
      ? new ProxyAgent({
          ...common,
          uri: proxy.origin,
          token: login && basicAuthorization(login),
          requestTls: tls,
          proxyTls:
            proxy.protocol === "https:" ? { secureContext: secureContextOf(this.#env) } : {},
        })
      : new Agent({ ...common, connect: tls })
    this.#agents.set(identity, agent)
    return agent
  }

  async send(url: URL, options: FetchOptions): Promise<Reply> {
    const { signal, offset, method, body } = options
    const credentials = credentialsOf(url)
    const headers = {
      "user-agent": "peipkg",
      // A range counts encoded bytes, so what may be resumed is never encoded.
      "accept-encoding": "identity",
      ...(offset > 0 && { range: `bytes=${offset}-` }),
      ...(credentials && { authorization: basicAuthorization(credentials) }),
      ...options.headers,
    }
    const response = await this.#agentFor(url, options).request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: method ?? "GET",
      signal,
      body: body === undefined ? null : Readable.from(body, { objectMode: false }),
      headers,
    })
    const fields = new Map(
      Object.entries(response.headers).map(([name, value]) => [name, [value].flat().join(", ")]),
    )
    const accepted = headers["accept-encoding"]
    const coding = codingOf(fields.get("content-encoding") ?? "", accepted)
    if (coding === undefined) fields.delete("content-encoding")
    // Whoever reads the body sees its errors; an unread one must not raise them as uncaught.
    response.body.on("error", () => {})
    return {
      status: response.statusCode,
      headers: fields,
      body: coding === undefined ? response.body : decoded(response.body, coding, accepted, url),
      close: () => void response.body.destroy(),
    }
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#agents.values()].map((agent) => agent.destroy()))
    this.#agents.clear()
  }
}
