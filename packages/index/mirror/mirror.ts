import { resolve } from "node:path"
import { progress, warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import { baseOf, labelOf, parentOf } from "@peipkg/format"
import { type Directory, tryLock, unless } from "@peipkg/linux"
import { holdLock } from "@peipkg/linux/lock"
import { readSettings, SpoolFile } from "@peipkg/store"
import { Root, withStore } from "@peipkg/store/service"
import { plural } from "@peipkg/text"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { RepositoryError } from "../errors.ts"
import { fetchPackage, type Transfer } from "../fetch_package.ts"
import { isAbsolute } from "../origins.ts"
import type { Reaching } from "../ports.ts"
import { lackOfRoom } from "../room.ts"
import { Copy } from "./copy.ts"
import { gather } from "./gather.ts"
import type { Placed } from "./layout.ts"

export interface Mirrored {
  readonly name: string
  readonly directory: string
  readonly index_version: number
  /** Every build that the indexes list. */
  readonly packages: number
  /** Those that were missing or damaged, and their size. A dry run fetches none of them. */
  readonly fetched: number
  readonly fetched_bytes: number
}

const held = <A extends Disposable>(open: () => A) =>
  Effect.acquireRelease(attempt(open), (each) => Effect.sync(() => each[Symbol.dispose]()))

/** `store` is the path of the hash store that lies inside the repository, if one does. */
function isComplete(copy: Copy, { entry, path }: Placed, store: string | undefined): boolean {
  const chunks = store === undefined ? [] : (entry.chunks ?? [])
  return (
    copy.holds(path, entry.hash.value, entry.size_compressed) &&
    chunks.every(({ hash, size }) => copy.holds(`${store}/${hash}`, hash, size))
  )
}

/**
 * Fetches one package, with its chunks. The old indexes may list another file at its path, so it
 * takes an occupied path only with the new ones: until then the result names it as waiting.
 */
const copyPackage = Effect.fn("copyPackage")(function* (
  copy: Copy,
  placed: Placed,
  store: string | undefined,
  transfer: Transfer,
) {
  const [{ entry, path }, name] = [placed, baseOf(placed.path)]
  const directory = yield* held(() => copy.make(parentOf(path)))
  const nameOf = (hash: string): string => `${entry.hash.value}.${hash}.part`
  const chunks = entry.chunks && {
    directory: store === undefined ? directory : yield* held(() => copy.make(store)),
    nameOf,
  }
  const how = yield* fetchPackage(
    placed,
    new SpoolFile(directory, `${name}.part`),
    chunks,
    transfer,
  )
  return yield* attempt(() => {
    const move = (within: Directory, from: string, to: string): void =>
      within.at(to, () => within.sys.rename(within.fd, from, to, "replace"))
    for (const hash of new Set(entry.chunks?.map((chunk) => chunk.hash))) {
      if (chunks && store !== undefined && how === "chunks")
        move(chunks.directory, nameOf(hash), hash)
      else chunks?.directory.remove(nameOf(hash))
    }
    if (copy.has(path)) return [path]
    move(directory, `${name}.part`, name)
    return []
  })
}, Effect.scoped)

/**
 * Refreshes a repository, and makes a directory a copy of it, with its own signatures. Only what the
 * directory lacks is fetched. Its documents change last, so until then it serves what it did before.
 */
export const mirrorRepository = Effect.fn("mirrorRepository")(function* (
  name: string,
  target: string,
  { dryRun = false }: { readonly dryRun?: boolean | undefined } = {},
): Effect.fn.Return<Mirrored, PeipkgError, Reaching | Scope.Scope> {
  const [{ sys }, directory] = [yield* Root, resolve(target)]
  const { limits, parallel_downloads: concurrency } = yield* withStore(readSettings)
  const { descriptor, active, documents, store, packages } = yield* gather(name, dryRun)
  const summary = (missing: readonly Placed[]): Mirrored => ({
    name,
    directory,
    index_version: active.index.index_version,
    packages: packages.length,
    fetched: missing.length,
    fetched_bytes: missing.reduce((sum, { entry }) => sum + entry.size_compressed, 0),
  })
  const elsewhere = packages.filter(({ entry }) => isAbsolute(entry.url)).length
  if (elsewhere > 0) {
    const message = `the index gives ${plural(elsewhere, "package")} an absolute URL; peipkg finds them in the copy once that URL fails, but other tools will not`
    yield* warn("absolute-url", message)
  }
  const exists = (): boolean =>
    unless(["ENOENT"], () => (sys.close(sys.openRoot(directory)), true)) ?? false
  if (dryRun && !(yield* attempt(exists))) return summary(packages)

  const copy = yield* held(() => new Copy(sys, directory))
  const busy = (holder: string): PeipkgError =>
    new RepositoryError("mirror-conflict", `${holder} is working on ${directory}`, {
      hint: "Try again when it has finished, or pass --wait SECONDS.",
    })
  if (!dryRun) {
    yield* holdLock(() => tryLock(copy.root, { name: ".lock", transient: true, busy }))
    yield* attempt(() => copy.recover())
  }
  yield* attempt(() => copy.checkReplaceable(descriptor, active.index, limits))
  const missing = yield* Effect.filter(packages, (each) =>
    Effect.andThen(
      Effect.yieldNow,
      attempt(() => !isComplete(copy, each, store)),
    ),
  )
  const mirrored = summary(missing)
  if (dryRun) return mirrored

  const chunked = missing.flatMap(({ entry }) => (store === undefined ? [] : (entry.chunks ?? [])))
  const needed = chunked.reduce((sum, { size }) => sum + size, mirrored.fetched_bytes)
  const lack = yield* attempt(() => lackOfRoom(copy.root, needed))
  const hint = "Free some space there, or choose another directory."
  if (lack !== undefined) return yield* Effect.fail(lack.with({ hint }))
  const [advance, passedOver] = [
    yield* progress("download", mirrored.fetched_bytes),
    new Set<string>(),
  ]
  const waiting = yield* Effect.forEach(
    missing,
    (each) => {
      const onBytes = (bytes: number): void => advance(bytes, each.entry.name)
      return about(labelOf(each.entry))(copyPackage(copy, each, store, { onBytes, passedOver }))
    },
    { concurrency },
  )
  advance(mirrored.fetched_bytes)
  yield* attempt(() => copy.commit(documents, waiting.flat()))
  return mirrored
}, Effect.scoped)
