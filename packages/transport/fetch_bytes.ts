import type { PeipkgError } from "@peipkg/errors"
import type * as Effect from "effect/Effect"
import { Accumulator } from "./accumulator.ts"
import { TransportError } from "./errors.ts"
import { exchange } from "./exchange.ts"
import { endedEarly, tooLarge } from "./failures.ts"
import { lengthOf, type Reply } from "./reply.ts"
import { retrying } from "./retry.ts"
import type { Transport } from "./transport.ts"
import { showUrl } from "./url.ts"

export interface FetchBytesOptions {
  /** In bytes, after HTTP decoding. */
  readonly limit: number
  readonly allowInsecure: boolean
  /** Asks caches on the way to revalidate. */
  readonly fresh?: boolean | undefined
  /** Refuses a web page, such as a captive portal's, with an error that says so. */
  readonly json?: boolean | undefined
  /** Sent to the URL's own origin only. */
  readonly authorization?: string | undefined
}

/** Servers mislabel types too often for `Content-Type` to decide. */
function refuseWebPage(start: Uint8Array, url: URL): void {
  if (!/^\s*</.test(new TextDecoder().decode(start.subarray(0, 1024)))) return
  throw new TransportError("web-page-received", `a web page arrived in place of ${showUrl(url)}`)
}

async function collect(reply: Reply, url: URL, options: FetchBytesOptions): Promise<Uint8Array> {
  const { limit, json } = options
  const length = lengthOf(reply) ?? 0
  // A declared length is within the limit, so only an undeclared one needs to be kept out of memory.
  using gathered = new Accumulator(length > 0 ? length : undefined)
  // Being a web page explains an excess better, so that is looked for in the first piece.
  if (length > limit && !json) throw tooLarge(url, limit)
  for await (const piece of reply.body) {
    if (json && gathered.size === 0) refuseWebPage(piece, url)
    if (Math.max(gathered.size + piece.length, length) > limit) throw tooLarge(url, limit)
    gathered.add(piece)
  }
  if (gathered.size < length) throw endedEarly(url)
  const bytes = gathered.bytes()
  if (json) refuseWebPage(bytes, url)
  return bytes
}

/** A whole document, compressed on the way if the server offers that. */
export function fetchBytes(
  url: string,
  options: FetchBytesOptions,
): Effect.Effect<Uint8Array, PeipkgError, Transport> {
  const { allowInsecure, fresh, authorization } = options
  const headers = {
    "accept-encoding": "zstd, gzip",
    ...(fresh && { "cache-control": "no-cache", pragma: "no-cache" }),
    ...(authorization !== undefined && { authorization }),
  }
  return retrying(
    exchange(url, { allowInsecure, headers }, (reply, from) => collect(reply, from, options)),
  )
}
