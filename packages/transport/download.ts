import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import * as Effect from "effect/Effect"
import { TransportError } from "./errors.ts"
import { exchange } from "./exchange.ts"
import { endedEarly, refuseWebPage, tooLarge } from "./failures.ts"
import { lengthOf, type Reply } from "./reply.ts"
import { retrying } from "./retry.ts"
import type { Transport } from "./transport.ts"
import { showUrl } from "./url.ts"

/** A local file that grows as a download arrives. Its errors pass through and are not retried. */
export interface Spool {
  size(): number
  /** `bytes` may be overwritten once this returns. */
  append(bytes: Uint8Array): void
  /** Returns how many bytes were read; 0 at the end. */
  read(into: Uint8Array, position: number): number
  /** Empties the file. */
  reset(): void
  close(): void
}

export interface DownloadOptions {
  readonly maxBytes: number
  readonly allowInsecure: boolean
  /** Whether the file may be a web page. By default one is taken for a sign-in page, and refused. */
  readonly anyContent?: boolean | undefined
  /** Told of each advance, what the spool already held included. No byte is counted twice. */
  readonly onBytes?: ((bytes: number) => void) | undefined
}

/** Where a reply's body starts in the file, and the file's size where that is known. */
interface Span {
  readonly start: number
  readonly total: number | undefined
}

/** `undefined` if the reply cannot continue the `offset` bytes at hand (RFC 9110 §14.4). */
function spanOf(reply: Reply, offset: number): Span | undefined {
  const [range, length] = [reply.headers.get("content-range"), lengthOf(reply)]
  if (reply.status !== 206) return { start: 0, total: length }
  if (reply.headers.has("content-encoding")) return undefined
  // A plugin need not describe its range.
  if (range === undefined) return { start: offset, total: length && offset + length }
  const [, first, last, size] = /^bytes (\d+)-(\d+)\/(\d+|\*)$/i.exec(range) ?? []
  if (Number(first) !== offset) return undefined
  return { start: offset, total: size === "*" ? Number(last) + 1 : Number(size) }
}

/** Stores one reply. Returns whether the file is whole, or else another request is to follow. */
async function store(
  reply: Reply,
  url: URL,
  spool: Spool,
  {
    offset,
    maxBytes,
    anyContent,
    reach,
  }: DownloadOptions & { offset: number; reach(size: number): void },
): Promise<boolean> {
  const range = reply.headers.get("content-range")
  if (reply.status === 416 && range === `bytes */${offset}`) return true
  const span = reply.status === 416 ? undefined : spanOf(reply, offset)
  if (span === undefined) {
    if (offset === 0)
      throw new TransportError("response-invalid", `${showUrl(url)} sent a wrong range`)
    spool.reset()
    return false
  }
  const { start, total = 0 } = span
  const hint = "The index gives a smaller size. Run `peipkg refresh`, or tell the publisher."
  // Being a web page explains an excess better, so that is looked for in the first piece.
  const labelledAsPage = /html/i.test(reply.headers.get("content-type") ?? "")
  if (total > maxBytes && !labelledAsPage) throw tooLarge(url, maxBytes, hint)
  let size = start
  for await (const piece of reply.body) {
    if (size === 0) {
      if (!anyContent) refuseWebPage(piece, url)
      if (offset > 0) spool.reset()
    }
    size += piece.length
    if (Math.max(size, total) > maxBytes) throw tooLarge(url, maxBytes, hint)
    spool.append(piece)
    reach(size)
  }
  if (size === 0 && offset > 0) spool.reset()
  if (size < total) throw endedEarly(url)
  return true
}

/** Completes `spool` with the content at `url`. The caller checks its hash, and closes it. */
export function download(
  url: string,
  spool: Spool,
  options: DownloadOptions,
): Effect.Effect<void, PeipkgError, Transport> {
  const { maxBytes, allowInsecure, onBytes } = options
  return Effect.suspend(() => {
    let furthest = 0
    const reach = (size: number): void => {
      if (size > furthest) onBytes?.(size - furthest)
      furthest = Math.max(furthest, size)
    }
    const resume = Effect.gen(function* () {
      for (let whole = false; !whole;) {
        const offset = yield* attempt(() => {
          if (spool.size() > maxBytes) spool.reset()
          return spool.size()
        })
        const accept = (status: number): boolean => status === 416 && offset > 0
        whole = yield* exchange(url, { allowInsecure, offset, accept }, (reply, from) => {
          reach(offset)
          return store(reply, from, spool, { ...options, offset, reach })
        })
      }
    })
    return retrying(url, resume, () => furthest)
  })
}
