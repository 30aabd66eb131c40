import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { type SchemeHandlers, sendNowhere, wrap } from "./chain.ts"
import { sendFile } from "./file.ts"
import { lazyHttp } from "./http.ts"
import { type Environment, type HttpOptions, IDLE_TIMEOUT_MS } from "./http_options.ts"
import type { Sender } from "./reply.ts"
import { isHttp } from "./url.ts"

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
  /** Adds or replaces schemes, by name without the colon. In a list, each wraps those before it. */
  readonly schemes?: SchemeHandlers | readonly SchemeHandlers[] | undefined
  /** How many times in a row a passing failure is tried again; 3. */
  readonly retries?: number | undefined
  /** The first pause before a retry, doubled each time; 250. */
  readonly backoffMs?: number | undefined
}

function builtIn(sendHttp: Sender): Sender {
  return (url, request) =>
    (isHttp(url) ? sendHttp : url.protocol === "file:" ? sendFile : sendNowhere)(url, request)
}

/** `file:`, `http:` and `https:`, and the given schemes. Connections close with the layer. */
export function transportLayer(options: TransportOptions = {}): Layer.Layer<Transport> {
  const { env = process.env, idleTimeoutMs = IDLE_TIMEOUT_MS, schemes = {} } = options
  const { retries = 3, backoffMs = 250 } = options
  const service = Effect.gen(function* () {
    const http = lazyHttp(options)
    yield* Effect.addFinalizer(() => Effect.promise(http.close))
    const send = [schemes].flat().reduce(wrap, builtIn(http.send))
    return { send, env, idleTimeoutMs, retries, backoffMs }
  })
  return Layer.effect(Transport, service)
}
