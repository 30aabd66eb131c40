import { isSha256Hex } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { measure } from "@peipkg/format"
import type { Directory } from "@peipkg/linux"
import { type Content, contentOf, StreamedContent } from "./index_reader.ts"
import { PLACES } from "./places.ts"
import type { Store } from "./store.ts"

export { SpoolFile } from "./cache_spool.ts"

/** A signed document as it was served. */
export interface Served {
  readonly bytes: Uint8Array
  readonly signature: Uint8Array | undefined
}

/** With what spares a later run some work. Neither part is needed, and neither is trusted as it is. */
export interface CachedDocument extends Served {
  /** What its server said identifies it, as JSON. */
  readonly validators?: Uint8Array | undefined
  /** An index's look-up table. */
  readonly table?: Uint8Array | undefined
}

export type DocumentKind = "repo" | "active" | "archive"

const KINDS: readonly DocumentKind[] = ["repo", "active", "archive"]
const SUFFIXES = { bytes: "", signature: ".sig", table: ".table", validators: ".http" } as const
const PARTS = Object.keys(SUFFIXES) as (keyof CachedDocument)[]

const fileOf = (repo: string, kind: DocumentKind, part: keyof CachedDocument): string =>
  `${repo}.${kind}.json${SUFFIXES[part]}`
const filesOf = (repo: string): string[] =>
  KINDS.flatMap((kind) => PARTS.map((part) => fileOf(repo, kind, part)))

/** All that lies beside a document. A table or validators that cannot be right are left out. */
function readBeside(
  cache: Directory,
  repo: string,
  kind: DocumentKind,
  limit: number,
): Omit<CachedDocument, "bytes"> {
  const [table, validators] = (["table", "validators"] as const).map((part) => {
    const file = fileOf(repo, kind, part)
    const stat = cache.stat(file)
    return stat?.type === "file" && stat.size <= limit ? cache.readFile(file, limit) : undefined
  })
  return { signature: cache.readFile(fileOf(repo, kind, "signature"), limit), table, validators }
}

export function readCachedDocument(
  store: Store,
  repo: string,
  kind: DocumentKind,
  limit: number,
): CachedDocument | undefined {
  using cache = store.find("cache")
  const bytes = cache?.readFile(fileOf(repo, kind, "bytes"), limit)
  return cache && bytes && { bytes, ...readBeside(cache, repo, kind, limit) }
}

/** A document that has been hashed, and whose bytes need not be in memory. */
export interface HashedDocument extends Omit<CachedDocument, "bytes"> {
  readonly content: Content
}

export const hashDocument = ({ bytes, ...beside }: CachedDocument): HashedDocument => ({
  ...beside,
  content: contentOf(bytes),
})

/** A smaller index costs little to hold. */
const STREAM_FROM_BYTES = 4 * 2 ** 20

/** Like {@link readCachedDocument}, for a reader that will want only parts of it. */
export function openCachedIndex(
  store: Store,
  repo: string,
  kind: DocumentKind,
  limit: number,
): HashedDocument | undefined {
  using cache = store.find("cache")
  const file = fileOf(repo, kind, "bytes")
  const size = cache?.stat(file)?.size ?? 0
  if (cache !== undefined && size >= STREAM_FROM_BYTES && size <= limit)
    return { ...readBeside(cache, repo, kind, limit), content: new StreamedContent(store, file) }
  const document = readCachedDocument(store, repo, kind, limit)
  return document && hashDocument(document)
}

/** Parts that are the very ones in `held`, which was read from the cache, are not written again. */
export function cacheDocument(
  store: Store,
  repo: string,
  kind: DocumentKind,
  document: CachedDocument,
  held?: CachedDocument,
): void {
  using cache = store.make("cache")
  for (const part of PARTS) {
    const [file, content] = [fileOf(repo, kind, part), document[part]]
    if (content === undefined) cache.remove(file)
    else if (content !== held?.[part]) cache.writeFile(file, content)
  }
}

export function deleteCachedDocuments(store: Store, repo: string): void {
  using cache = store.find("cache")
  for (const file of filesOf(repo)) cache?.remove(file)
}

/** A cached package is named by its SHA-256, and gets that name only once it has that hash. */
export function cachedPackageName(hash: string): string {
  if (!isSha256Hex(hash)) throw new Error("a cache entry must be named by a SHA-256")
  return `${hash}.peipkg`
}

/** Deletes cached packages and chunks, and the documents of every repository not in `repos`. */
export function cleanCache(
  store: Store,
  repos: readonly string[],
): { files: number; bytes: number } {
  const documents = repos.flatMap(filesOf)
  const freed = { files: 0, bytes: 0 }
  for (const place of ["packages", "chunks", "cache"] as const) {
    using directory = store.find(place)
    if (directory === undefined) continue
    for (const name of directory.list()) {
      const stat = directory.stat(name)
      if (stat === undefined || stat.type === "dir" || documents.includes(name)) continue
      directory.remove(name)
      freed.files++
      freed.bytes += stat.size
    }
  }
  return freed
}

/** Where a cached package lies, relative to the root. */
export function cachedPackagePath(hash: string): string {
  return `${PLACES.packages}/${cachedPackageName(hash)}`
}

/** Those of these hashes whose packages the cache holds, undamaged. */
export function cachedPackages(store: Store, hashes: readonly string[]): Set<string> {
  using packages = store.find("packages")
  const buffer = new Uint8Array(256 * 1024)
  function isCached(hash: string): boolean {
    const name = cachedPackageName(hash)
    if (packages?.stat(name)?.type !== "file") return false
    return measure(nodeCrypto, packages.pieces(name, buffer)).hash === hash
  }
  return new Set(hashes.filter(isCached))
}

export function hasCachedPackage(store: Store, hash: string): boolean {
  return cachedPackages(store, [hash]).has(hash)
}
