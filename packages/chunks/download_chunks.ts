import { attempt, attemptToEnd } from "@peipkg/errors/effect"
import type { Spool } from "@peipkg/transport"
import * as Effect from "effect/Effect"
import { Decoder } from "./decode.ts"
import { archiveMismatch } from "./errors.ts"
import { fetchChunk, type Sources } from "./fetch_chunk.ts"
import { checkListing, distinct } from "./listing.ts"
import { openStore } from "./open_store.ts"
import { readSpool } from "./read_spool.ts"
import type { ChunkRef } from "./scheme.ts"
import type { OpenedStore, Transfer } from "./store.ts"

/** Where chunks wait, whole or in part. Each spool that is opened is closed again. */
interface ChunkCache {
  open(hash: string): Spool
  remove(hash: string): void
}

export interface DownloadChunksOptions {
  /** The package's name, which is the first chunk's password. */
  readonly name: string
  readonly chunks: readonly ChunkRef[]
  /** In order of preference. */
  readonly stores: readonly string[]
  readonly allowInsecure: boolean
  readonly cache: ChunkCache
  /** Receives the package in place of what it held. The caller closes it. */
  readonly into: Spool
  /** The most that the package may have. */
  readonly maxBytes: number
  /** How many chunks are fetched at once; 4. */
  readonly concurrency?: number | undefined
  /** Told of each advance through the stored bytes, cached ones included. */
  readonly onBytes?: ((bytes: number) => void) | undefined
  /** Told of each corrupt copy, and once of each store that fails. */
  readonly onWarning?: ((message: string) => void) | undefined
}

function openSources(options: DownloadChunksOptions): Transfer<Sources> {
  return Effect.gen(function* () {
    const { onWarning: warn = () => {}, allowInsecure } = options
    const [stores, unusable] = [[] as OpenedStore[], [] as string[]]
    for (const address of new Set(options.stores)) {
      yield* Effect.match(openStore(address, allowInsecure), {
        onSuccess: (store) => stores.push(store),
        onFailure: ({ message }) => unusable.push(message),
      })
    }
    for (const message of unusable) warn(`a store is passed over: ${message}`)
    return { stores, unusable, failing: new Set<OpenedStore>(), warn }
  })
}

async function reassemble(
  chunks: readonly ChunkRef[],
  { name, cache, into, maxBytes }: DownloadChunksOptions,
  signal: AbortSignal,
): Promise<void> {
  let size = 0
  const decoder = new Decoder(name, (bytes) => {
    size += bytes.length
    if (size > maxBytes) throw archiveMismatch(`its chunks hold more than ${maxBytes} bytes`)
    into.append(bytes)
  })
  into.reset()
  try {
    for (const { hash } of chunks) {
      const spool = cache.open(hash)
      await readSpool(spool, signal, (piece) => decoder.write(piece)).finally(() => spool.close())
      decoder.endChunk()
    }
    decoder.end()
  } catch (error) {
    into.reset()
    throw error
  }
}

/**
 * Fetches a package's chunks and reassembles it. The chunks stay in the cache, for the caller to
 * remove, unless they prove to be the wrong ones.
 */
export function downloadChunks(options: DownloadChunksOptions): Transfer {
  const { cache, maxBytes, concurrency = 4, onBytes } = options
  return Effect.gen(function* () {
    const chunks = yield* attempt(() => checkListing(options.chunks, maxBytes))
    const sources = yield* openSources(options)
    const fetch = (chunk: ChunkRef): Transfer => {
      let counted = 0
      const onSize = (size: number): void => {
        const reached = Math.min(size, chunk.size)
        if (reached > counted) onBytes?.(reached - counted)
        counted = Math.max(counted, reached)
      }
      return Effect.acquireUseRelease(
        attempt(() => cache.open(chunk.hash)),
        (spool) => fetchChunk(chunk, spool, sources, onSize),
        (spool) => attempt(() => spool.close()),
      )
    }
    const discard = attempt(() => distinct(chunks).forEach(({ hash }) => cache.remove(hash)))
    yield* Effect.forEach(distinct(chunks), fetch, { concurrency, discard: true }).pipe(
      Effect.andThen(attemptToEnd((signal) => reassemble(chunks, options, signal))),
      Effect.tapError(({ code }) => (code === "chunk-archive-mismatch" ? discard : Effect.void)),
    )
  })
}
