import type { PeipkgError } from "@peipkg/errors"
import type { Spool, Transport } from "@peipkg/transport"
import type * as Effect from "effect/Effect"
import type { Chunk, ChunkRef } from "./scheme.ts"

export type Transfer<A = void> = Effect.Effect<A, PeipkgError, Transport>

export interface StoreWriter {
  /** Refuses a chunk whose bytes do not have its hash. */
  put(chunk: Chunk): Transfer
  /** Makes the chunks that were put outlast a crash or a garbage collection. */
  keep(name: string, chunks: readonly ChunkRef[]): Transfer
}

/** A place that serves chunks by their hashes. */
export interface OpenedStore {
  /** Its address without credentials. */
  readonly label: string
  /** Completes `spool` with what the store holds under the chunk's hash, unchecked. */
  get(chunk: ChunkRef, spool: Spool, onBytes?: (bytes: number) => void): Transfer
  /** Absent if the store is read-only. */
  readonly writer?: StoreWriter | undefined
}

/** What a failed `get` says about the store's copy. */
export function faultOf({ code }: PeipkgError): "missing" | "corrupt" | "unreachable" {
  if (code === "url-not-found") return "missing"
  return code === "response-too-large" || code === "url-not-a-file" ? "corrupt" : "unreachable"
}
