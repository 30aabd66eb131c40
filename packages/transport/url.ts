import { unescape } from "node:querystring"
import { pathToFileURL } from "node:url"
import { redact } from "@peipkg/errors"
import { quote } from "@peipkg/text"
import { TransportError } from "./errors.ts"

const SCHEME = /^[a-z][a-z0-9+.-]*:/i

export interface Credentials {
  readonly username: string
  readonly password: string
}

export const isHttp = (url: URL): boolean => url.protocol === "https:" || url.protocol === "http:"

/** Unlike `origin`, this also tells apart the hosts of a plugin's scheme. */
export const sameOrigin = (a: URL, b: URL): boolean =>
  a.protocol === b.protocol && a.host === b.host

/** A URL for a message: without its secrets, and cut short if it is long. */
export function showUrl(url: URL): string {
  const text = redact(url.href.replace(/\?.*/, "?***"))
  return text.length > 400 ? `${text.slice(0, 400)}…` : text
}

function invalid(text: string, why: string): TransportError {
  // Where a malformed URL's password ends is anyone's guess.
  return new TransportError("url-invalid", `${quote(text.replace(/^.*@/s, "…@"))} ${why}`)
}

/** Refuses what the URL parser would silently drop or reinterpret. */
export function parseUrl(text: string, base?: URL): URL {
  const url = /[\p{Cc}\\]/u.test(text) ? null : URL.parse(text, base?.href)
  if (url === null) throw invalid(text, "is not a valid URL")
  return url
}

/** Object stores read a bare `+` in a path as a space. */
export function escapePlus(url: URL): URL {
  if (isHttp(url)) url.pathname = url.pathname.replaceAll("+", "%2B")
  return url
}

export function credentialsOf({ username, password }: URL): Credentials | undefined {
  if (username === "" && password === "") return undefined
  return { username: unescape(username), password: unescape(password) }
}

/** The value of an `Authorization` header (RFC 7617). */
export function basicAuthorization({ username, password }: Credentials): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`
}

export function refusal(from: URL, to: URL, why: string): TransportError {
  return new TransportError("url-refused", `${showUrl(from)} leads to ${showUrl(to)}, ${why}`)
}

/** Remote content never leads to a local file, nor HTTPS to plain HTTP. */
export function checkStep(from: URL, to: URL): void {
  if (to.protocol === "file:" && from.protocol !== "file:") throw refusal(from, to, "a local file")
  if (to.protocol === "http:" && from.protocol === "https:") {
    throw refusal(from, to, "which is not encrypted")
  }
}

/** Where a reference in `document`, of the repository at `base`, points (PSD-009 §6.4). */
export function resolveUrl(
  reference: string,
  { base, document }: { readonly base: string; readonly document: string },
): string {
  if (reference === "") throw invalid(reference, "is not a valid URL")
  const [root, from] = [parseUrl(base), parseUrl(document)]
  const url = reference.startsWith("/")
    ? parseUrl(base.replace(/\/$/, "") + reference)
    : parseUrl(reference, SCHEME.test(reference) ? undefined : from)
  checkStep(from, url)
  checkStep(root, url)
  return escapePlus(url).href
}

/** A repository's or store's address as an operator typed it, ready for paths to be appended. */
export function normaliseBaseUrl(text: string): string {
  const typed = text.trim()
  if (typed === "") throw invalid(text, "is neither a URL nor a path")
  const url = SCHEME.test(typed) ? parseUrl(typed) : pathToFileURL(typed)
  if (SCHEME.test(typed) && !/^[^:]+:\//.test(typed))
    throw invalid(text, "lacks :// after a scheme")
  if (/[?#]/.test(url.href)) throw invalid(text, "has a query or fragment, so no path can follow")
  if (url.protocol === "file:" && url.host !== "") {
    throw invalid(text, "names a host; a file: URL has three slashes")
  }
  const slashes = url.pathname.length - url.pathname.replace(/(?<!\/)\/+$/, "").length
  return url.href.slice(0, url.href.length - slashes)
}
