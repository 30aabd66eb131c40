import { fileURLToPath } from "node:url"
import { progress } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import { checkLimit, labelOf } from "@peipkg/format"
import type { Directory } from "@peipkg/linux"
import {
  cachedPackageName,
  cachedPackagePath,
  cachedPackages,
  SpoolFile,
  type Store,
} from "@peipkg/store"
import { Root, withStore } from "@peipkg/store/service"
import type { IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { archiveListing } from "./archive.ts"
import { fetchPackage, type Transfer } from "./fetch_package.ts"
import { packageUrls, type Wanted } from "./package_urls.ts"
import { auditPlainHttp } from "./plain_http.ts"
import { Offline, type Reaching, type Snapshot } from "./ports.ts"
import { lackOfRoom } from "./room.ts"

/** A package file: at a path of the host, or with `root` at a path inside that root. */
export interface Obtained {
  readonly path: string
  readonly root?: string
  /** Set if it was found, just now, to have the index's hash. */
  readonly hashed?: true
}

export interface ObtainOptions {
  /** Puts every package in the cache, even one that could be read where it lies. */
  readonly keep?: boolean | undefined
  /** Hears of each file as soon as it is ready, with its place in the list. */
  readonly onObtained?: ((file: Obtained, index: number) => void) | undefined
}

/** Beyond this in one transaction, packages of a local repository are read where they lie, uncached. */
const LOCAL_COPY_BYTES = 32 * 2 ** 20

const partOf = ({ hash }: IndexEntry): string => `${cachedPackageName(hash.value)}.part`
const sum = (numbers: readonly number[]): number => numbers.reduce((a, b) => a + b, 0)

/** One of the cache's directories, held open until the scope closes. */
const holdCache = (place: "packages" | "chunks") =>
  Effect.acquireRelease(
    withStore((store) => store.make(place)),
    (directory) => Effect.sync(() => directory[Symbol.dispose]()),
  )

/** The file gets its name in the cache only once it has the index's hash. */
const fetchIntoCache = Effect.fn("fetchIntoCache")(function* (wanted: Wanted, transfer: Transfer) {
  const [{ entry }, packages] = [wanted, yield* holdCache("packages")]
  const chunked = entry.chunks !== undefined && (yield* Offline) === undefined
  // Packages download side by side, and two may share a chunk.
  const nameOf = (hash: string): string => `${entry.hash.value}.${hash}`
  const chunks = chunked ? { directory: yield* holdCache("chunks"), nameOf } : undefined
  yield* fetchPackage(wanted, new SpoolFile(packages, partOf(entry)), chunks, transfer)
  yield* attempt(() => {
    packages.sys.rename(packages.fd, partOf(entry), cachedPackageName(entry.hash.value), "replace")
    for (const { hash } of entry.chunks ?? []) chunks?.directory.remove(nameOf(hash))
  })
}, Effect.scoped)

/** When sound chunks make the wrong file, the index is at fault, and another build is the way out. */
const suggestAnotherBuild = Effect.fn("suggestAnotherBuild")(function* (
  { listing, entry }: Wanted,
  error: PeipkgError,
) {
  const { entries } = yield* Effect.orElseSucceed(
    archiveListing(listing.repository, { forAdvice: true }),
    () => listing,
  )
  const other = entries.named(entry.name).find(({ version }) => version !== entry.version)
  const way = other
    ? `Another build is available: \`peipkg install ${other.name}=${other.version}\`.`
    : "No other build is available."
  const hint = `The repository's metadata is wrong; tell its publisher. ${way}`
  return yield* Effect.fail(error.with({ hint, details: { alternative: other?.version ?? null } }))
})

/** The path at which a package can be read without fetching it, if there is just one. */
function localPath(wanted: Wanted, offline: Snapshot | undefined): string | undefined {
  const { listing, entry } = wanted
  if (offline !== undefined) return offline.pathOf?.(entry.hash.value)
  const [url] = packageUrls(wanted)
  const plain = entry.chunks === undefined && listing.repository.settings.mirrors.length === 0
  return plain && url.startsWith("file:") ? fileURLToPath(url) : undefined
}

/** What the downloads add to the cache at its fullest: chunks lie beside a package until it is whole. */
function peakBytes(packages: Directory, all: readonly Wanted[], concurrency: number): number {
  const rest = all.map(({ entry }) =>
    Math.max(0, entry.size_compressed - (packages.stat(partOf(entry))?.size ?? 0)),
  )
  const chunks = all.map(({ entry }) => sum(entry.chunks?.map(({ size }) => size) ?? []))
  return sum(rest) + sum(chunks.sort((a, b) => b - a).slice(0, concurrency))
}

/** Chooses the packages to read where they lie, and refuses at once if the rest cannot fit. */
function planRoom(
  store: Store,
  missing: readonly Wanted[],
  {
    offline,
    concurrency,
    keep,
  }: { offline: Snapshot | undefined; concurrency: number; keep: boolean },
): Map<Wanted, string> {
  const inPlace = new Map<Wanted, string>()
  if (missing.length === 0) return inPlace
  using packages = store.make("packages")
  const copies = peakBytes(packages, missing, concurrency)
  const tight = lackOfRoom(packages, copies + sum(missing.map(({ entry }) => entry.size_installed)))
  const spare = !keep && (tight !== undefined || (!offline && copies > LOCAL_COPY_BYTES))
  for (const wanted of spare ? missing : []) {
    const path = localPath(wanted, offline)
    if (path !== undefined) inPlace.set(wanted, path)
  }
  const fetched = missing.filter((wanted) => !inPlace.has(wanted))
  const lack = lackOfRoom(packages, peakBytes(packages, fetched, concurrency))
  if (lack !== undefined) throw lack
  return inPlace
}

function checkSize({ listing, entry }: Wanted): void {
  const size = Math.max(entry.size_installed, entry.size_compressed)
  checkLimit(listing.repository.limits, "decompressed_bytes", size, labelOf(entry))
}

/** Makes each package's file available, from the cache, a local repository or the network. */
export const obtainPackages = Effect.fn("obtainPackages")(function* (
  all: readonly Wanted[],
  concurrency: number,
  { keep = false, onObtained }: ObtainOptions = {},
): Effect.fn.Return<Obtained[], PeipkgError, Reaching> {
  const [store, offline] = [yield* Root, yield* Offline]
  const repositories = new Map(
    all.map(({ listing: { repository } }) => [repository.name, repository]),
  )
  yield* Effect.forEach(repositories.values(), auditPlainHttp)
  const cached = yield* attempt(() =>
    cachedPackages(
      store,
      all.map(({ entry }) => entry.hash.value),
    ),
  )
  const missing = all.filter(({ entry }) => !cached.has(entry.hash.value))
  yield* attempt(() => missing.forEach(checkSize))
  const inPlace = yield* attempt(() => planRoom(store, missing, { offline, concurrency, keep }))
  const total = sum(missing.map(({ entry }) => entry.size_compressed))
  const [advance, passedOver] = [yield* progress("download", total), new Set<string>()]
  const toFetch = new Set(missing)

  const obtain = Effect.fn("obtain")(function* (wanted: Wanted) {
    const [{ entry }, path] = [wanted, inPlace.get(wanted)]
    if (path !== undefined) return { path }
    const onBytes = (bytes: number): void => advance(bytes, entry.name)
    if (toFetch.has(wanted))
      yield* Effect.catch(fetchIntoCache(wanted, { onBytes, passedOver }), (error) => {
        const misdescribed =
          entry.chunks !== undefined && /^(?:chunk-archive|package-hash)-mismatch$/.test(error.code)
        return misdescribed && !offline ? suggestAnotherBuild(wanted, error) : Effect.fail(error)
      })
    return { root: store.root, path: cachedPackagePath(entry.hash.value), hashed: true as const }
  })
  const obtained = yield* Effect.forEach(
    all,
    (wanted, index) =>
      obtain(wanted).pipe(
        about(labelOf(wanted.entry)),
        Effect.tap((file) => attempt(() => onObtained?.(file, index))),
      ),
    { concurrency },
  )
  advance(total, missing.at(-1)?.entry.name)
  return obtained
})
