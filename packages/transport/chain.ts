import { TransportError } from "./errors.ts"
import { sendFailure } from "./failures.ts"
import type { FetchOptions, Sender } from "./reply.ts"
import { fetcherOf, senderOf } from "./responses.ts"
import { parseUrl, sameOrigin, showUrl } from "./url.ts"

/** What to add to a request, or replace in it. Headers and authorities add up. */
export type NextOptions = Partial<Omit<FetchOptions, "headers">> & {
  readonly headers?: Readonly<Record<string, string | undefined>> | Headers | undefined
}

/** Hands one request to the earlier plugin that serves the URL's scheme, or to the built-in. */
export type Next = (url: URL | string, options?: NextOptions) => Promise<Response>

/**
 * A fetcher that may pass the request on to `next`, changed or not. The type parameter lets its author
 * count on `next`, while a caller that knows it to be a plain fetcher may leave that out.
 */
// oxlint-disable-next-line typescript/no-explicit-any
export type SchemeHandler = <Chained extends { readonly next: Next } = any>(
  url: URL,
  options: FetchOptions & Readonly<NoInfer<Chained>>,
) => Promise<Response>

/** By scheme, without the colon. */
export type SchemeHandlers = Readonly<Record<string, SchemeHandler>>

/** The headers that describe a request, and so can hold no secret. */
const HARMLESS = /^(?:accept|content-|if-|cache-control$|pragma$|range$|user-agent$)/

/** What was meant for one origin is not passed on to another. */
function withoutSecrets({ headers = {}, ...rest }: FetchOptions): FetchOptions {
  const kept = Object.entries(headers).filter(([name]) => HARMLESS.test(name))
  return { ...rest, cert: undefined, key: undefined, headers: Object.fromEntries(kept) }
}

function combine(request: FetchOptions, added: NextOptions): FetchOptions {
  const headers = { ...request.headers }
  const given =
    added.headers instanceof Headers ? added.headers : Object.entries(added.headers ?? {})
  for (const [name, value] of given) if (value !== undefined) headers[name.toLowerCase()] = value
  return {
    signal: added.signal ? AbortSignal.any([request.signal, added.signal]) : request.signal,
    offset: added.offset ?? request.offset,
    method: added.method ?? request.method,
    body: added.body ?? request.body,
    headers,
    cert: added.cert ?? request.cert,
    key: added.key ?? request.key,
    ca: [...new Set([request.ca ?? [], added.ca ?? []].flat())],
  }
}

/** The `next` of one request. Its failures name `url`, since the plugin's may hold a secret. */
export function nextOf(send: Sender, url: URL, request: FetchOptions): Next {
  return async (target, added = {}) => {
    const to = parseUrl(String(target), url)
    const options = combine(sameOrigin(url, to) ? request : withoutSecrets(request), added)
    return fetcherOf(send)(to, options).catch((error: unknown) => {
      throw sendFailure(url, error, false)
    })
  }
}

/** Serves the schemes that `handlers` names by them, and the others by `earlier`. */
export function wrap(earlier: Sender, handlers: SchemeHandlers): Sender {
  const byProtocol = new Map(
    Object.entries(handlers).map(([scheme, handler]) => [`${scheme.toLowerCase()}:`, handler]),
  )
  return (url, request) => {
    const handler = byProtocol.get(url.protocol)
    if (handler === undefined) return earlier(url, request)
    const next = nextOf(earlier, url, request)
    const own = { ...request, headers: { ...request.headers }, next }
    return senderOf(async (copy) => handler(copy, own))(url, request)
  }
}

export const sendNowhere: Sender = async (url) => {
  throw new TransportError("url-scheme-unknown", `no transport serves ${showUrl(url)}`)
}
