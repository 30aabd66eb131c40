import { Reporter, warn } from "@peipkg/audit"
import { downloadChunks } from "@peipkg/chunks"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { checkPackageHash, maxCompressedSize } from "@peipkg/format"
import type { Directory } from "@peipkg/linux"
import { SpoolFile } from "@peipkg/store"
import { download, type Transport } from "@peipkg/transport"
import type { IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { firstSuccess } from "./origins.ts"
import { hashStoreUrls, packageUrls, type Wanted } from "./package_urls.ts"

type Fetching = Effect.Effect<void, PeipkgError, Transport>

/** What the downloads of one run share. */
export interface Transfer {
  readonly onBytes: (bytes: number) => void
  /** The servers whose failure the operator has been warned of. */
  readonly passedOver: Set<string>
}

/** Where a package's chunks wait until it is whole. */
export interface ChunkPlace {
  readonly directory: Directory
  readonly nameOf: (hash: string) => string
}

function checkSpool(spool: SpoolFile, { hash, size_compressed }: IndexEntry): Fetching {
  return attempt(() => checkPackageHash(spool.measure(), hash.value, size_compressed)).pipe(
    Effect.tapError(() => attempt(() => spool.reset())),
  )
}

function fetchWhole(wanted: Wanted, spool: SpoolFile, { onBytes, passedOver }: Transfer): Fetching {
  const { listing, entry } = wanted
  const options = {
    maxBytes: maxCompressedSize(entry.size_compressed),
    allowInsecure: listing.repository.file.allow_insecure_transport,
    onBytes,
  }
  const fetch = (url: string): Fetching =>
    Effect.flatMap(
      attempt(() => spool.size() > 0),
      (resuming) =>
        download(url, spool, options).pipe(
          Effect.andThen(checkSpool(spool, entry)),
          // What an earlier run left may be the part that is wrong.
          Effect.catch((error) =>
            resuming && error.code === "package-hash-mismatch" ? fetch(url) : Effect.fail(error),
          ),
        ),
    )
  return Effect.flatMap(
    attempt(() => packageUrls(wanted)),
    (urls) => firstSuccess(urls, fetch, passedOver),
  )
}

const fetchChunks = Effect.fn("fetchChunks")(function* (
  { listing: { repository }, entry }: Wanted,
  spool: SpoolFile,
  { directory, nameOf }: ChunkPlace,
  { onBytes }: Transfer,
) {
  const report = yield* Reporter
  yield* attempt(() => spool.reset())
  yield* downloadChunks({
    name: entry.name,
    chunks: entry.chunks ?? [],
    stores: yield* hashStoreUrls(repository),
    allowInsecure: repository.file.allow_insecure_transport,
    cache: {
      open: (hash) => new SpoolFile(directory, nameOf(hash)),
      remove: (hash) => directory.remove(nameOf(hash)),
    },
    into: spool,
    maxBytes: maxCompressedSize(entry.size_compressed),
    onBytes,
    onWarning: (message) => report({ type: "warning", code: "hash-store", message }),
  }).pipe(Effect.tapError(() => attempt(() => spool.reset())))
  yield* checkSpool(spool, entry)
})

/**
 * Makes `spool` hold the package, with the index's hash, and closes it. Given a place for chunks, it
 * tries those first, leaves them there, and says whether they served. What has arrived is kept for
 * the next run, unless it filled the disk.
 */
export function fetchPackage(
  wanted: Wanted,
  spool: SpoolFile,
  chunks: ChunkPlace | undefined,
  transfer: Transfer,
): Effect.Effect<"chunks" | "whole", PeipkgError, Transport> {
  const whole = Effect.as(fetchWhole(wanted, spool, transfer), "whole" as const)
  const instead = (error: PeipkgError): typeof whole =>
    error.code !== "chunk-missing"
      ? Effect.fail(error)
      : Effect.mapError(whole, (later) => (later.code === "no-space" ? later : error)).pipe(
          Effect.tap(warn("hash-store", `${error.message}; fetched the whole file instead`)),
        )
  const fetching: Effect.Effect<"chunks" | "whole", PeipkgError, Transport> =
    chunks === undefined
      ? whole
      : fetchChunks(wanted, spool, chunks, transfer).pipe(
          Effect.as("chunks" as const),
          Effect.catch(instead),
        )
  const discard = attempt(() => {
    spool.reset()
    for (const { hash } of wanted.entry.chunks ?? []) chunks?.directory.remove(chunks.nameOf(hash))
  })
  return fetching.pipe(
    Effect.tapError(({ code }) => (code === "no-space" ? Effect.ignore(discard) : Effect.void)),
    Effect.ensuring(Effect.sync(() => spool.close())),
  )
}
