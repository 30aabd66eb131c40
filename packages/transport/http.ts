import type { HttpClient } from "./http_client.ts"
import type { Fetcher, Sender } from "./reply.ts"
import { fetcherOf } from "./responses.ts"

export type Environment = Readonly<Record<string, string | undefined>>

export interface HttpOptions {
  /** Where proxies, certificate authorities and credentials are looked up; `process.env`. */
  readonly env?: Environment | undefined
  /** How long a server may stay silent; 30 seconds. */
  readonly idleTimeoutMs?: number | undefined
}

export const IDLE_TIMEOUT_MS = 30_000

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
