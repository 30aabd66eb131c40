import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { TransportError } from "./errors.ts"
import { sendFile } from "./file.ts"
import { type Environment, type HttpOptions, IDLE_TIMEOUT_MS, lazyHttp } from "./http.ts"
import type { Fetcher, Sender } from "./reply.ts"
import { senderOf } from "./responses.ts"
import { showUrl } from "./url.ts"

/** The port that bytes arrive through. Redirects, limits, timeouts and retries lie above it. */
export class Transport extends Context.Service<
  Transport,
  {
    /** Makes one request, to a URL of any scheme. */
    readonly send: Sender
    readonly env: Environment
    readonly idleTimeoutMs: number
    readonly retries: number
    readonly backoffMs: number
  }
>()("peipkg/Transport") {}

export interface TransportOptions extends HttpOptions {
  /** Adds or replaces schemes, by name without the colon. */
  readonly schemes?: Readonly<Record<string, Fetcher>> | undefined
  /** How many times in a row a passing failure is tried again; 3. */
  readonly retries?: number | undefined
  /** The first pause before a retry, doubled each time; 250. */
  readonly backoffMs?: number | undefined
}

/** `file:`, `http:` and `https:`, and the given schemes. Connections close with the layer. */
export function transportLayer(options: TransportOptions = {}): Layer.Layer<Transport> {
  const { env = process.env, idleTimeoutMs = IDLE_TIMEOUT_MS, schemes = {} } = options
  const { retries = 3, backoffMs = 250 } = options
  const service = Effect.gen(function* () {
    const http = lazyHttp(options)
    yield* Effect.addFinalizer(() => Effect.promise(http.close))
    const senders = new Map(Object.entries({ file: sendFile, http: http.send, https: http.send }))
    for (const [name, fetcher] of Object.entries(schemes)) {
      senders.set(name.toLowerCase(), senderOf(fetcher))
    }
    const send: Sender = async (url, request) => {
      const sender = senders.get(url.protocol.slice(0, -1))
      if (sender !== undefined) return sender(url, request)
      throw new TransportError("url-scheme-unknown", `no transport serves ${showUrl(url)}`)
    }
    return { send, env, idleTimeoutMs, retries, backoffMs }
  })
  return Layer.effect(Transport, service)
}
