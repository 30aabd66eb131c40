import type { Environment, Fetch } from "@peipkg/transport"
import * as Context from "effect/Context"
import type { Chunk, ChunkRef } from "./scheme.ts"

interface Cancellable {
  readonly signal: AbortSignal
}

/**
 * A plugin's store of chunks. It need not be trusted. A call that throws an error which the
 * transport marked as passing is made again.
 */
export interface HashStore {
  /** 200 with the whole chunk, 206 with the rest from `offset`, or 404. */
  get(hash: string, options: Cancellable & { readonly offset: number }): Promise<Response>
  /** Absent if the store can only be read. */
  put?(chunk: Chunk, options: Cancellable): Promise<void>
  /** Called once all of a package's chunks are put, to make them outlast a garbage collection. */
  keep?(name: string, chunks: readonly ChunkRef[], options: Cancellable): Promise<void>
}

export interface HashStoreContext {
  /** Requests through peipkg's transports. Plain HTTP follows `allowInsecure`. */
  readonly fetch: Fetch
  readonly allowInsecure: boolean
  readonly env: Environment
}

/** Opens the store at `url`, which a repository may have chosen. It should send nothing yet. */
export type HashStoreBackend = (
  url: URL,
  context: HashStoreContext,
) => HashStore | Promise<HashStore>

/** The backends by scheme. A store of any other scheme serves `<url>/<hash>`. */
export const HashStoreBackends = Context.Reference<Readonly<Record<string, HashStoreBackend>>>(
  "peipkg/HashStoreBackends",
  { defaultValue: () => ({}) },
)
