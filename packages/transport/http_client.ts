import { pipeline, Readable, type Transform } from "node:stream"
import { createGunzip, createZstdDecompress } from "node:zlib"
import { quote } from "@peipkg/text"
import { type Dispatcher, EnvHttpProxyAgent } from "undici"
import { trustedAuthorities } from "./authorities.ts"
import { TransportError } from "./errors.ts"
import type { Environment } from "./http.ts"
import type { FetchOptions, Reply } from "./reply.ts"
import { basicAuthorization, credentialsOf, isHttp, showUrl } from "./url.ts"

const DECODERS = new Map<string, () => Transform>([
  ["gzip", createGunzip],
  ["x-gzip", createGunzip],
  ["zstd", createZstdDecompress],
])

function variable(env: Environment, name: string): string {
  return (env[name] || env[name.toUpperCase()] || "").trim()
}

/** The proxy for a protocol, if any. As for curl, `host:port` means plain HTTP. */
function proxyOf(env: Environment, protocol: string): URL | undefined {
  const name = [`${protocol.slice(0, -1)}_proxy`, "all_proxy"].find((key) => variable(env, key))
  if (name === undefined) return undefined
  const value = variable(env, name)
  const url = URL.parse(value.includes("://") ? value : `http://${value}`)
  if (url !== null && isHttp(url) && url.pathname === "/") return url
  throw new TransportError("proxy-failed", `${name} is not an http:// or https:// address`)
}

async function* decoded(body: Readable, encoding: string, url: URL): AsyncGenerator<Uint8Array> {
  const invalid = (why: string): Error =>
    new TransportError("response-invalid", `${showUrl(url)} came in ${quote(encoding)}, ${why}`)
  const decoder = DECODERS.get(encoding)?.()
  if (decoder === undefined) throw invalid("which was not asked for")
  try {
    yield* pipeline(body, decoder, () => {})
  } catch (error) {
    const ours = /^Z(?:STD)?_/.test(String((error as { code?: unknown }).code))
    throw ours ? invalid("but does not decode") : error
  }
}

/** Keeps connections between requests. An idle one does not keep the process alive. */
export class HttpClient {
  readonly #env: Environment
  readonly #connectTimeout: number
  readonly #agents = new Map<string, Dispatcher>()

  constructor(env: Environment, connectTimeout: number) {
    this.#env = env
    this.#connectTimeout = connectTimeout
  }

  #newAgent(protocol: string): Dispatcher {
    const proxy = proxyOf(this.#env, protocol)
    const login = proxy && credentialsOf(proxy)
    const secure = protocol === "https:" || proxy?.protocol === "https:"
    const tls = secure ? { secureContext: trustedAuthorities(this.#env) } : {}
    return new EnvHttpProxyAgent({
      httpProxy: proxy?.origin ?? "",
      httpsProxy: proxy?.origin ?? "",
      token: login && basicAuthorization(login),
      noProxy: variable(this.#env, "no_proxy"),
      connect: tls,
      proxyTls: tls,
      allowH2: false,
      connectTimeout: this.#connectTimeout,
      // Idleness is timed above the port, for every scheme alike.
      headersTimeout: 0,
      bodyTimeout: 0,
    })
  }

  async send(url: URL, { signal, offset, method, headers, body }: FetchOptions): Promise<Reply> {
    const agent = this.#agents.get(url.protocol) ?? this.#newAgent(url.protocol)
    this.#agents.set(url.protocol, agent)
    const credentials = credentialsOf(url)
    const response = await agent.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method: method ?? "GET",
      signal,
      body: body === undefined ? null : Readable.from(body, { objectMode: false }),
      headers: {
        "user-agent": "peipkg",
        // A range counts encoded bytes, so what may be resumed is never encoded.
        "accept-encoding": "identity",
        ...(offset > 0 && { range: `bytes=${offset}-` }),
        ...(credentials && { authorization: basicAuthorization(credentials) }),
        ...headers,
      },
    })
    const fields = new Map(
      Object.entries(response.headers).map(([name, value]) => [name, [value].flat().join(", ")]),
    )
    const encoding = (fields.get("content-encoding") || "identity").toLowerCase()
    if (encoding === "identity") fields.delete("content-encoding")
    // Whoever reads the body sees its errors; an unread one must not raise them as uncaught.
    response.body.on("error", () => {})
    return {
      status: response.statusCode,
      headers: fields,
      body: encoding === "identity" ? response.body : decoded(response.body, encoding, url),
      close: () => void response.body.destroy(),
    }
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#agents.values()].map((agent) => agent.destroy()))
    this.#agents.clear()
  }
}
