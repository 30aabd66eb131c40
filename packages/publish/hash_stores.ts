import { pathToFileURL } from "node:url"
import { checkChunks } from "@peipkg/chunks"
import type { PeipkgError } from "@peipkg/errors"
import { resolveUrl, type Transport } from "@peipkg/transport"
import type { Descriptor, IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import type { Site } from "./site.ts"

/** A web address is only listed. */
export const isWritable = (store: string): boolean => !/^https?:/.test(store)

/** The descriptor's stores, as URLs that reach them from here. */
export function listedStores(site: Site, { hash_stores = [] }: Descriptor): string[] {
  const base = pathToFileURL(site.path).href
  return hash_stores.map((store) => resolveUrl(store, { base, document: `${base}/repo.json` }))
}

/** The descriptor names a store inside the repository relatively, and never holds a password. */
export function withStores(
  site: Site,
  descriptor: Descriptor,
  stores: readonly string[],
): Descriptor {
  const own = pathToFileURL(site.path).href
  const listed = stores.map((store) =>
    store.startsWith(`${own}/`) ? store.slice(own.length) : store.replace(/(?<=:\/\/)[^/]*@/, ""),
  )
  const hash_stores = [...new Set([...(descriptor.hash_stores ?? []), ...listed])]
  return hash_stores.length === (descriptor.hash_stores?.length ?? 0)
    ? descriptor
    : { ...descriptor, hash_stores }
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
