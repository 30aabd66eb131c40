import type { PeipkgError } from "@peipkg/errors"
import type * as Effect from "effect/Effect"
import { Accumulator } from "./accumulator.ts"
import { exchange } from "./exchange.ts"
import { endedEarly, refuseWebPage, tooLarge } from "./failures.ts"
import { lengthOf, type Reply } from "./reply.ts"
import { retrying } from "./retry.ts"
import type { Transport } from "./transport.ts"

export interface FetchBytesOptions {
  /** In bytes, after HTTP decoding. */
  readonly limit: number
  readonly allowInsecure: boolean
  /** Asks caches on the way to revalidate. */
  readonly fresh?: boolean | undefined
  /** Refuses a web page, such as a captive portal's, with an error that says so. */
  readonly json?: boolean | undefined
}

/** What a server said identifies one state of a document. Plain JSON, to keep beside the bytes. */
export interface Validators {
  readonly etag?: string | undefined
  readonly last_modified?: string | undefined
}

export interface FetchedDocument {
  /** `undefined` if the document is still the one that the given validators describe. */
  readonly bytes: Uint8Array | undefined
  readonly validators: Validators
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

function headersOf({ fresh }: FetchBytesOptions): Record<string, string> {
  return {
    "accept-encoding": "zstd, gzip",
    ...(fresh && { "cache-control": "no-cache", pragma: "no-cache" }),
  }
}

/** A whole document, compressed on the way if the server offers that. */
export function fetchBytes(
  url: string,
  options: FetchBytesOptions,
): Effect.Effect<Uint8Array, PeipkgError, Transport> {
  const ask = { allowInsecure: options.allowInsecure, headers: headersOf(options) }
  return retrying(
    url,
    exchange(url, ask, (reply, from) => collect(reply, from, options)),
  )
}

/** A stored validator may be damaged, and must not make every later request invalid. */
const usable = (value: unknown): string | undefined =>
  typeof value === "string" && /^[ -~]{1,1024}$/.test(value) ? value : undefined

/**
 * A document that may change. Caches on the way are asked to revalidate it, and with the
 * `validators` of an earlier fetch the server need not send it again.
 */
export function fetchDocument(
  url: string,
  options: Omit<FetchBytesOptions, "fresh"> & { readonly validators?: Validators | undefined },
): Effect.Effect<FetchedDocument, PeipkgError, Transport> {
  const { allowInsecure, validators = {} } = options
  const [etag, date] = [usable(validators.etag), usable(validators.last_modified)]
  const headers = {
    ...headersOf({ ...options, fresh: true }),
    ...(etag ? { "if-none-match": etag } : date && { "if-modified-since": date }),
  }
  const ask = {
    allowInsecure,
    headers,
    accept: (status: number) => status === 304 && !!(etag ?? date),
  }
  const read = async (reply: Reply, from: URL): Promise<FetchedDocument> => {
    if (reply.status === 304) return { bytes: undefined, validators }
    const [etag, date] = ["etag", "last-modified"].map((name) => usable(reply.headers.get(name)))
    return {
      bytes: await collect(reply, from, options),
      validators: { ...(etag && { etag }), ...(date && { last_modified: date }) },
    }
  }
  return retrying(url, exchange(url, ask, read))
}
