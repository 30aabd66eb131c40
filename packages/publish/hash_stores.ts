import { pathToFileURL } from "node:url"
import { checkChunks } from "@peipkg/chunks"
import type { PeipkgError } from "@peipkg/errors"
import { normaliseBaseUrl, resolveUrl, type Transport } from "@peipkg/transport"
import type { Descriptor, IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { PublishError } from "./errors.ts"
import type { ServedDirectory } from "./served_directory.ts"

export interface Chunking {
  /** Directories and `oci://` registries get the chunks; web addresses are only listed. */
  readonly hashStores?: readonly string[] | undefined
  readonly chunkSize?: number | undefined
  /** Permits plain HTTP to a registry. */
  readonly insecure?: boolean | undefined
}

/** A web address is only listed. */
export const isWritable = (store: string): boolean => !/^https?:/.test(store)

/** The descriptor's stores, as URLs that reach them from here. */
export function listedStores(served: ServedDirectory, { hash_stores = [] }: Descriptor): string[] {
  const base = pathToFileURL(served.path).href
  return hash_stores.map((store) => resolveUrl(store, { base, document: `${base}/repo.json` }))
}

/** The descriptor names a store inside the repository relatively, and never holds a password. */
function withStores(
  served: ServedDirectory,
  descriptor: Descriptor,
  stores: readonly string[],
): Descriptor {
  const own = pathToFileURL(served.path).href
  const listed = stores.map((store) =>
    store.startsWith(`${own}/`) ? store.slice(own.length) : store.replace(/(?<=:\/\/)[^/]*@/, ""),
  )
  const hash_stores = [...new Set([...(descriptor.hash_stores ?? []), ...listed])]
  return hash_stores.length === (descriptor.hash_stores?.length ?? 0)
    ? descriptor
    : { ...descriptor, hash_stores }
}

/** Of the stores that the publisher named, those that get chunks; and the descriptor that lists all. */
export function chooseStores(
  served: ServedDirectory,
  descriptor: Descriptor,
  named: readonly string[],
): { descriptor: Descriptor; stores: string[] } {
  const all = named.map((store) => normaliseBaseUrl(store))
  const stores = all.filter(isWritable)
  if (all.length > 0 && stores.length === 0)
    throw new PublishError("no-writable-store", "none of the hash stores can be written to")
  return { descriptor: withStores(served, descriptor, all), stores }
}

/** Whether every one of the stores has all of an entry's chunks. */
export function servedBy(
  stores: readonly string[],
  { chunks }: IndexEntry,
  allowInsecure: boolean,
): Effect.Effect<boolean, PeipkgError, Transport> {
  if (chunks === undefined) return Effect.succeed(stores.length === 0)
  return Effect.map(
    Effect.forEach(stores, (store) => checkChunks({ chunks, store, allowInsecure })),
    (faults) => faults.flat().length === 0,
  )
}
