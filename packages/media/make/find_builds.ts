import { join } from "node:path"
import { warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { labelOf } from "@peipkg/format"
import {
  archiveListing,
  cachedListing,
  type Listing,
  reachableRepositories,
  type Wanted,
} from "@peipkg/index"
import type { Operation } from "@peipkg/plan/call"
import { cachedPackagePath, hasCachedPackage } from "@peipkg/store"
import * as Effect from "effect/Effect"
import { isSound, readBlob } from "../blobs.ts"
import { type Blob, packagesOf } from "../contents.ts"
import { partOf, piecesOfHostFile } from "../installer/part.ts"
import type { Medium } from "../medium.ts"
import type { InstalledBuild, OtherRoot } from "./read_root.ts"

/** A package to put on a medium. An index lists it, or its bytes are at hand, or both. */
export type Carried = { readonly blob: Blob } & (
  | { readonly listed: Wanted; readonly pieces?: undefined }
  | { readonly listed: Wanted | undefined; readonly pieces: () => Iterable<Uint8Array> }
)

export function listedPackage(listed: Wanted): Carried {
  const { entry } = listed
  const blob = { hash: entry.hash.value, size: entry.size_compressed, label: labelOf(entry) }
  return { blob, listed }
}

/** Both indexes of each repository that can go on a medium. */
const signedListings: Operation<Listing[]> = Effect.gen(function* () {
  const anchored = (yield* reachableRepositories).filter(
    ({ file }) => file.trust_anchors.length > 0,
  )
  const pairs = yield* Effect.forEach(anchored, (repository) =>
    Effect.all([cachedListing(repository), archiveListing(repository)]),
  )
  return pairs.flat()
})

/** Without a hash, the version in the repository of the same name is the best guess. */
function hashOf(build: InstalledBuild, listings: readonly Listing[]): string | undefined {
  if (build.hash !== null) return build.hash
  const own = listings.filter(({ repository }) => repository.name === build.repo)
  return [...own, ...listings]
    .flatMap(({ entries }) => entries.named(build.name))
    .find((each) => each.version === build.version && each.architecture === build.architecture)
    ?.hash.value
}

function locate(
  { label, hash }: Pick<Blob, "label" | "hash">,
  listings: readonly Listing[],
  roots: readonly OtherRoot[],
  previous: Medium | undefined,
): Carried | undefined {
  const [listed] = listings.flatMap((listing) =>
    listing.entries.withHash(hash).map((entry) => ({ listing, entry })),
  )
  for (const { store } of roots.filter((root) => hasCachedPackage(root.store, hash))) {
    const cached = partOf(label, () => piecesOfHostFile(join(store.root, cachedPackagePath(hash))))
    if (cached.hash === hash)
      return { blob: { hash, size: cached.size, label }, listed, pieces: cached.pieces }
  }
  if (listed !== undefined || previous === undefined) return listed && listedPackage(listed)
  const blob = packagesOf(previous.contents).find((each) => each.hash === hash)
  if (blob === undefined || !isSound(previous, blob)) return undefined
  return { blob: { hash, size: blob.size, label }, listed, pieces: () => readBlob(previous, blob) }
}

/**
 * The builds that the roots have installed, and those to keep. Each comes from a root's cache, a
 * repository, or the medium as it was; one that is in none of them is named.
 */
export const findBuilds = Effect.fn("findBuilds")(function* (
  roots: readonly OtherRoot[],
  kept: readonly Blob[],
  previous: Medium | undefined,
) {
  if (roots.length === 0 && kept.length === 0) return []
  const listings = yield* signedListings
  const installed = yield* attempt(() =>
    roots
      .flatMap((root) => root.installed)
      .map((build) => ({ label: labelOf(build), hash: hashOf(build, listings) })),
  )
  const found = new Map<string, Carried>()
  for (const { label, hash } of [...installed, ...kept]) {
    const carried =
      hash && (yield* attempt(() => locate({ label, hash }, listings, roots, previous)))
    if (carried) found.set(carried.blob.hash, carried)
    else {
      const cause = `${label}${hash ? ` (${hash})` : ""} is in no repository or cache`
      yield* warn("build-unavailable", `${cause}, so the medium cannot repair it`)
    }
  }
  return [...found.values()]
})
