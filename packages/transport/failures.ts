import { messageOf, PeipkgError } from "@peipkg/errors"
import { printable } from "@peipkg/text"
import { TransportError } from "./errors.ts"
import type { Reply } from "./reply.ts"
import { showUrl } from "./url.ts"

/** The `details` of a failure that may pass. */
export const TRANSIENT = { transient: true } as const

const BROKEN =
  /^(?:ECONNRESET|ECONNABORTED|EPIPE|UND_ERR_(?:SOCKET|PRX_CONN|RES_CONTENT_LENGTH_MISMATCH))$/
const UNREACHABLE = /^(?:EHOSTUNREACH|ENETUNREACH|EAI_AGAIN)$/
const TIMED_OUT = /^(?:ETIMEDOUT|UND_ERR_\w+_TIMEOUT)$/
const TLS = /CERT|^ERR_(?:SSL|TLS)_|^UNABLE_TO_|^EPROTO$|^INVALID_(?:CA|PURPOSE)$|^UND_ERR_PRX_TLS$/
const NOT_TLS = /^ERR_SSL_(?:WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG)$/
const WANTS_CERTIFICATE = /_ALERT_(?:CERTIFICATE_REQUIRED|BAD_CERTIFICATE|UNKNOWN_CA)$/
const PROXY = /^Proxy (?:response|Authentication Required) \((\d+)\)/

const mayPass = (status: number): boolean => status === 408 || status === 429 || status >= 500

/** RFC 9110 §10.2.3: a number of seconds, or a date. */
function retryAfter(value = ""): { retry_after_ms?: number } {
  const wait = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now()
  return wait > 0 ? { retry_after_ms: wait } : {}
}

/** The failure that a reply's status stands for. */
export function statusFailure(
  url: URL,
  { status, headers }: Pick<Reply, "status" | "headers">,
): PeipkgError {
  const where = showUrl(url)
  if (status === 404 || status === 410) {
    return new TransportError("url-not-found", `${where} does not exist`, { details: { status } })
  }
  if (status === 401 || status === 403) {
    const message = `${where} refused access (${status})`
    return new TransportError("url-unauthorised", message, { details: { status } })
  }
  if (status === 511) {
    const message = `a web page that asks you to sign in arrived in place of ${where}`
    return new TransportError("web-page-received", message, { details: { status } })
  }
  const passing = mayPass(status) && { ...TRANSIENT, ...retryAfter(headers.get("retry-after")) }
  const details = { status, ...passing }
  return new TransportError("http-status", `${where} answered with status ${status}`, { details })
}

type Reason = { code?: unknown; cause?: unknown; reason?: unknown }

/** A plugin's fetch() wraps the reason, and a host with several addresses has one for each. */
function reasonOf(thrown: unknown): Reason {
  let reason = (thrown ?? {}) as Reason
  if (reason.code === undefined && reason.cause instanceof Error) reason = reason.cause
  return reason instanceof AggregateError ? (reason.errors[0] ?? reason) : reason
}

/** What a plugin's own request threw, as the built-in would report it, if the network is to blame. */
export function networkFailure(url: URL, cause: unknown): PeipkgError | undefined {
  const code = String(reasonOf(cause).code)
  const known = [BROKEN, UNREACHABLE, TIMED_OUT, TLS, /^(?:ECONNREFUSED|ENOTFOUND)$/]
  return known.some((kind) => kind.test(code)) ? sendFailure(url, cause, false) : undefined
}

/** Names what a sender threw. Whatever breaks a body off `midway` is worth another try. */
export function sendFailure(url: URL, cause: unknown, midway: boolean): PeipkgError {
  if (cause instanceof PeipkgError) return cause as PeipkgError
  const reason = reasonOf(cause)
  const code = String(reason.code)
  const said = printable(typeof reason.reason === "string" ? reason.reason : messageOf(reason))
  const fail = (as: keyof typeof TransportError.hints, why: string, again: boolean): PeipkgError =>
    new TransportError(as, `cannot fetch ${showUrl(url)}: ${why}`, {
      cause,
      details: again ? TRANSIENT : {},
    })

  const proxied = PROXY.exec(said)?.[1]
  if (proxied) return fail("proxy-failed", `the proxy answered ${proxied}`, mayPass(+proxied))
  if (TIMED_OUT.test(code)) return fail("network-timeout", "the connection timed out", true)
  if (NOT_TLS.test(code)) {
    const error = fail("tls-failed", "the server does not speak HTTPS", false)
    return error.with({ hint: "Check the URL's scheme and port.", details: { plain_http: true } })
  }
  if (WANTS_CERTIFICATE.test(code)) {
    const hint =
      "The server may want a client certificate: give `cert` and `key` to peipkg/plugins/auth."
    return fail("tls-failed", said, false).with({ hint })
  }
  if (TLS.test(code) && !midway) return fail("tls-failed", said, false)
  if (UNREACHABLE.test(code)) {
    const error = fail("network-failed", said, code === "EAI_AGAIN")
    return error.with({ details: { ...error.details, unreachable: true } })
  }
  return fail("network-failed", said, midway || BROKEN.test(code))
}

/** Servers mislabel types too often for `Content-Type` to decide. */
export function refuseWebPage(start: Uint8Array, url: URL): void {
  if (!/^\s*</.test(new TextDecoder().decode(start.subarray(0, 1024)))) return
  throw new TransportError("web-page-received", `a web page arrived in place of ${showUrl(url)}`)
}

export function tooLarge(url: URL, limit: number, hint?: string): PeipkgError {
  const message = `${showUrl(url)} is larger than the ${limit} bytes allowed`
  return new TransportError("response-too-large", message, { hint, details: { limit } })
}

export function endedEarly(url: URL): PeipkgError {
  return new TransportError("network-failed", `${showUrl(url)} ended early`, { details: TRANSIENT })
}
