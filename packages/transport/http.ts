import type { HttpClient } from "./http_client.ts"
import { type HttpOptions, IDLE_TIMEOUT_MS } from "./http_options.ts"
import type { Fetcher, Sender } from "./reply.ts"
import { fetcherOf } from "./responses.ts"

/** HTTP and HTTPS, loaded at the first request. */
export function lazyHttp(options: HttpOptions): { send: Sender; close(): Promise<void> } {
  const { env = process.env, idleTimeoutMs = IDLE_TIMEOUT_MS } = options
  let client: Promise<HttpClient> | undefined
  return {
    async send(url, request) {
      client ??= import("./http_client.ts").then((it) => new it.HttpClient(env, idleTimeoutMs))
      return (await client).send(url, request)
    },
    close: async () => (await client)?.close(),
  }
}

/** The built-in `http:` and `https:` schemes, for plugins to build on. */
export function httpFetcher(options: HttpOptions = {}): Fetcher {
  return fetcherOf(lazyHttp(options).send)
}
