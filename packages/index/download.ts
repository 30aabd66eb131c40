import { fileURLToPath } from "node:url"
import { progress, Reporter, warn } from "@peipkg/audit"
import { downloadChunks } from "@peipkg/chunks"
import { nodeCrypto } from "@peipkg/crypto/node"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import { checkLimit, checkPackageHash, labelOf, maxCompressedSize, measure } from "@peipkg/format"
import { type Directory, readPieces } from "@peipkg/linux"
import { cachedPackageName, cachedPackagePath, hasCachedPackage, SpoolFile } from "@peipkg/store"
import { Root, withStore } from "@peipkg/store/service"
import { download, resolveUrl, type Transport } from "@peipkg/transport"
import type { IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { archiveListing, type Listing } from "./catalogue.ts"
import { urlOf } from "./documents.ts"
import { firstSuccess } from "./mirrors.ts"
import { Offline } from "./ports.ts"
import { basesOf } from "./repository.ts"
import type { Reaching } from "./synchronise.ts"

export interface Wanted {
  readonly listing: Listing
  readonly entry: IndexEntry
}

/** A package file: at a path of the host, or with `root` at a path inside that root. */
export interface Obtained {
  readonly path: string
  readonly root?: string
}

/** Beyond this in one transaction, packages of a local repository are read where they lie, uncached. */
const LOCAL_COPY_BYTES = 32 * 2 ** 20

type Fetching = Effect.Effect<void, PeipkgError, Root | Transport>

/** Where an entry's file is, if the repository is at `base`. */
export function packageUrl({ listing, entry }: Wanted, base: string): string {
  const document = urlOf(base, listing.repository.state.indexes[listing.index.kind].url)
  return resolveUrl(entry.url, { base, document })
}

function checkSpool(
  spool: SpoolFile,
  { hash, size_compressed }: IndexEntry,
): Effect.Effect<void, PeipkgError> {
  return attempt(() => {
    const pieces = readPieces(
      { read: (_, into, at) => spool.read(into, at) },
      0,
      new Uint8Array(256 * 1024),
    )
    checkPackageHash(measure(nodeCrypto, pieces), hash.value, size_compressed)
  }).pipe(Effect.tapError(() => attempt(() => spool.reset())))
}

function fromUrl(wanted: Wanted, spool: SpoolFile, onBytes: (bytes: number) => void): Fetching {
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
  const urls = attempt(() => [
    ...new Set(basesOf(listing.repository).map((base) => packageUrl(wanted, base))),
  ])
  return Effect.flatMap(urls, (all) => firstSuccess(all, fetch))
}

/** Holds one of the cache's directories open while `use` runs. */
function inCache<A, R>(
  place: "packages" | "chunks",
  use: (directory: Directory) => Effect.Effect<A, PeipkgError, R>,
): Effect.Effect<A, PeipkgError, R | Root> {
  return Effect.acquireUseRelease(
    withStore((store) => store.make(place)),
    use,
    (directory) => Effect.sync(() => directory[Symbol.dispose]()),
  )
}

function fromChunks(
  { listing: { repository }, entry }: Wanted,
  spool: SpoolFile,
  onBytes: (bytes: number) => void,
): Fetching {
  return inCache("chunks", (directory) =>
    Effect.gen(function* () {
      const [report, chunks] = [yield* Reporter, entry.chunks ?? []]
      const stores: string[] = []
      for (const store of repository.state.hashStores) {
        yield* attempt(() => stores.push(urlOf(repository.file.base_url, store))).pipe(
          Effect.catch(({ message }) =>
            warn("hash-store", `a hash store is passed over: ${message}`),
          ),
        )
      }
      // Packages download side by side, and two may share a chunk.
      const fileOf = (hash: string): string => `${entry.hash.value}.${hash}`
      yield* attempt(() => spool.reset())
      yield* downloadChunks({
        name: entry.name,
        chunks,
        stores,
        allowInsecure: repository.file.allow_insecure_transport,
        cache: {
          open: (hash) => new SpoolFile(directory, fileOf(hash)),
          remove: (hash) => directory.remove(fileOf(hash)),
        },
        into: spool,
        maxBytes: maxCompressedSize(entry.size_compressed),
        onBytes,
        onWarning: (message) => report({ type: "warning", code: "hash-store", message }),
      }).pipe(Effect.tapError(() => attempt(() => spool.reset())))
      yield* checkSpool(spool, entry)
      yield* attempt(() => chunks.forEach(({ hash }) => directory.remove(fileOf(hash))))
    }),
  )
}

/** Downloads into the cache. The file gets its name there only once it has the index's hash. */
function fetchIntoCache(wanted: Wanted, onBytes: (bytes: number) => void): Fetching {
  return inCache("packages", (directory) =>
    Effect.gen(function* () {
      const name = cachedPackageName(wanted.entry.hash.value)
      const spool = new SpoolFile(directory, `${name}.part`)
      const whole = fromUrl(wanted, spool, onBytes)
      const chunked = wanted.entry.chunks !== undefined && (yield* Offline) === undefined
      const fetching = !chunked
        ? whole
        : Effect.catch(fromChunks(wanted, spool, onBytes), (error) =>
            error.code !== "chunk-missing"
              ? Effect.fail(error)
              : Effect.mapError(whole, () => error).pipe(
                  Effect.andThen(
                    warn("hash-store", `${error.message}; fetched the whole file instead`),
                  ),
                ),
          )
      yield* Effect.ensuring(
        fetching,
        Effect.sync(() => spool.close()),
      )
      yield* attempt(() => directory.sys.rename(directory.fd, `${name}.part`, name, "replace"))
    }),
  )
}

/** When sound chunks make the wrong file, the index is at fault, and another build is the way out. */
function suggestAnotherBuild(
  { listing, entry }: Wanted,
  error: PeipkgError,
): Effect.Effect<never, PeipkgError, Reaching> {
  return Effect.gen(function* () {
    const { entries } = yield* Effect.orElseSucceed(
      archiveListing(listing.repository),
      () => listing,
    )
    const other = entries.named(entry.name).find(({ version }) => version !== entry.version)
    const way = other
      ? `Another build is available: \`peipkg install ${other.name}=${other.version}\`.`
      : "No other build is available."
    const hint = `The repository's metadata is wrong; tell its publisher. ${way}`
    const details = { alternative: other?.version ?? null }
    return yield* Effect.fail(error.with({ hint, details }))
  })
}

/**
 * Makes each package's file available, from the cache, a local repository or the network.
 * `onObtained` hears of each file as soon as it is ready, with its place in `all`.
 */
export function obtainPackages(
  all: readonly Wanted[],
  concurrency: number,
  onObtained: (file: Obtained, index: number) => void = () => {},
): Effect.Effect<Obtained[], PeipkgError, Reaching> {
  return Effect.gen(function* () {
    const [store, offline] = [yield* Root, yield* Offline]
    const cached = yield* attempt(() =>
      all.map(({ entry }) => hasCachedPackage(store, entry.hash.value)),
    )
    const total = all.reduce(
      (sum, { entry }, index) => sum + (cached[index] ? 0 : entry.size_compressed),
      0,
    )
    const advance = yield* progress("download", total)

    const obtain = (
      wanted: Wanted,
      index: number,
    ): Effect.Effect<Obtained, PeipkgError, Reaching> =>
      Effect.gen(function* () {
        const { listing, entry } = wanted
        const { file, limits, settings } = listing.repository
        const inRoot = { root: store.root, path: cachedPackagePath(entry.hash.value) }
        if (cached[index]) return inRoot
        yield* attempt(() =>
          checkLimit(
            limits,
            "decompressed_bytes",
            Math.max(entry.size_installed, entry.size_compressed),
            "the package",
          ),
        )
        const url = yield* attempt(() => packageUrl(wanted, file.base_url))
        const plain = !offline && entry.chunks === undefined && settings.mirrors.length === 0
        if (plain && url.startsWith("file:") && total > LOCAL_COPY_BYTES)
          return { path: fileURLToPath(url) }
        yield* Effect.catch(fetchIntoCache(wanted, advance), (error) => {
          const misdescribed =
            entry.chunks !== undefined &&
            /^(?:chunk-archive|package-hash)-mismatch$/.test(error.code)
          return misdescribed && !offline ? suggestAnotherBuild(wanted, error) : Effect.fail(error)
        })
        return inRoot
      }).pipe(
        Effect.tap((file) => attempt(() => onObtained(file, index))),
        about(labelOf(wanted.entry)),
      )
    const obtained = yield* Effect.forEach(all, obtain, { concurrency })
    advance(total)
    return obtained
  })
}
