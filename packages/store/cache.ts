import { isSha256Hex } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { measure } from "@peipkg/format"
import type { Directory } from "@peipkg/linux"
import { PLACES, type Store } from "./store.ts"

/** A signed document as it was served. */
export interface Served {
  readonly bytes: Uint8Array
  readonly signature: Uint8Array | undefined
}

export type DocumentKind = "repo" | "active" | "archive"

const KINDS: readonly DocumentKind[] = ["repo", "active", "archive"]
const fileOf = (repo: string, kind: DocumentKind): string => `${repo}.${kind}.json`

export function readCachedDocument(
  store: Store,
  repo: string,
  kind: DocumentKind,
  limit: number,
): Served | undefined {
  using cache = store.find("cache")
  const bytes = cache?.readFile(fileOf(repo, kind), limit)
  return bytes && { bytes, signature: cache?.readFile(`${fileOf(repo, kind)}.sig`, limit) }
}

export function cacheDocument(
  store: Store,
  repo: string,
  kind: DocumentKind,
  served: Served,
): void {
  using cache = store.make("cache")
  const file = fileOf(repo, kind)
  cache.writeFile(file, served.bytes)
  if (served.signature === undefined) cache.remove(`${file}.sig`)
  else cache.writeFile(`${file}.sig`, served.signature)
}

export function deleteCachedDocuments(store: Store, repo: string): void {
  using cache = store.find("cache")
  for (const kind of KINDS) for (const end of ["", ".sig"]) cache?.remove(fileOf(repo, kind) + end)
}

/** A cached package is named by its SHA-256, and gets that name only once it has that hash. */
export function cachedPackageName(hash: string): string {
  if (!isSha256Hex(hash)) throw new Error("a cache entry must be named by a SHA-256")
  return `${hash}.peipkg`
}

/** A file that grows as a download arrives, and that a later run can resume. */
export class SpoolFile {
  readonly #directory: Directory
  readonly #name: string
  #writer: number | undefined
  #reader: number | undefined

  constructor(directory: Directory, name: string) {
    this.#directory = directory
    this.#name = name
  }

  size(): number {
    return this.#directory.stat(this.#name)?.size ?? 0
  }

  append(bytes: Uint8Array): void {
    const fd = (this.#writer ??= this.#directory.open(this.#name, "append"))
    this.#directory.at(this.#name, () => this.#directory.sys.write(fd, bytes))
  }

  read(into: Uint8Array, position: number): number {
    if (this.#reader === undefined && this.size() === 0) return 0
    this.#reader ??= this.#directory.open(this.#name, "read")
    return this.#directory.sys.read(this.#reader, into, position)
  }

  reset(): void {
    this.close()
    this.#directory.remove(this.#name)
  }

  close(): void {
    for (const fd of [this.#writer, this.#reader])
      if (fd !== undefined) this.#directory.sys.close(fd)
    this.#writer = this.#reader = undefined
  }
}

/** Deletes cached packages and chunks, and the documents of every repository not in `repos`. */
export function cleanCache(
  store: Store,
  repos: readonly string[],
): { files: number; bytes: number } {
  const documents = repos.flatMap((repo) => KINDS.map((kind) => fileOf(repo, kind)))
  const freed = { files: 0, bytes: 0 }
  for (const place of ["packages", "chunks", "cache"] as const) {
    using directory = store.find(place)
    for (const name of directory?.list() ?? []) {
      const stat = directory!.stat(name)
      if (
        stat === undefined ||
        stat.type === "dir" ||
        documents.includes(name.replace(/\.sig$/, ""))
      )
        continue
      directory!.remove(name)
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

/** Whether the cache holds the package with this hash, undamaged. */
export function hasCachedPackage(store: Store, hash: string): boolean {
  using packages = store.find("packages")
  const name = cachedPackageName(hash)
  if (packages?.stat(name)?.type !== "file") return false
  return measure(nodeCrypto, packages.pieces(name, new Uint8Array(256 * 1024))).hash === hash
}
