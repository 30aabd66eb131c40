import { closeSync, fstatSync, ftruncateSync, openSync, readSync, writeFileSync } from "node:fs"
import { type PeipkgError, SystemError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import * as Effect from "effect/Effect"
import { download, type Spool } from "./download.ts"
import { fetchBytes } from "./fetch_bytes.ts"
import { type Transport, transportLayer, type TransportOptions } from "./transport.ts"

export interface TransferOptions extends TransportOptions {
  /** Whether plain HTTP may be used; it may not by default. */
  readonly allowInsecure?: boolean | undefined
  /** Aborting fails the transfer with the code `cancelled`. */
  readonly signal?: AbortSignal | undefined
}

/** Runs one transfer on a transport of its own, for callers that use no Effect. */
export function runTransfer<A>(
  transfer: Effect.Effect<A, PeipkgError, Transport>,
  { signal, ...options }: TransferOptions,
): Promise<A> {
  return Effect.runPromise(Effect.provide(transfer, transportLayer(options)), { signal }).catch(
    (error: unknown) => {
      throw signal?.aborted ? new SystemError("cancelled", "the transfer was stopped") : error
    },
  )
}

/** A file of the host as a spool. It is created if need be, and keeps what it holds. */
export function fileSpool(path: string): Spool {
  const fd = openSync(path, "a+")
  return {
    size: () => fstatSync(fd).size,
    append: (bytes) => writeFileSync(fd, bytes),
    read: (into, position) => readSync(fd, into, 0, into.length, position),
    reset: () => ftruncateSync(fd),
    close: () => closeSync(fd),
  }
}

/** The content at `url`, refused if it passes `maxBytes` once HTTP's compression is undone. */
export function readUrl(
  url: string,
  { maxBytes, allowInsecure = false, ...options }: TransferOptions & { readonly maxBytes: number },
): Promise<Uint8Array> {
  return runTransfer(fetchBytes(url, { limit: maxBytes, allowInsecure }), options)
}

/** Completes the file at `path`, resuming after what it holds. Check its hash afterwards. */
export function downloadFile(
  url: string,
  path: string,
  { maxBytes, allowInsecure = false, ...options }: TransferOptions & { readonly maxBytes: number },
): Promise<void> {
  const transfer = Effect.acquireUseRelease(
    attempt(() => fileSpool(path)),
    (spool) => download(url, spool, { maxBytes, allowInsecure, anyContent: true }),
    (spool) => attempt(() => spool.close()),
  )
  return runTransfer(transfer, options)
}
