import { warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { compareVersions, type Metadata } from "@peipkg/format"
import {
  archiveListing,
  cachedListing,
  type Listing,
  Offline,
  reachableRepositories,
} from "@peipkg/index"
import type { Operation } from "@peipkg/plan/call"
import { plainOperation } from "@peipkg/plan/operation"
import { findInstalled, warnOfOrphans } from "@peipkg/plan/state"
import { ResolveError } from "@peipkg/resolve"
import type { InstalledPackage } from "@peipkg/store"
import { didYouMean, quote } from "@peipkg/text"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { installed } from "./queries.ts"

/** One build that a repository offers. */
export interface Offer extends Metadata {
  readonly repo: string
  readonly size_compressed: number
  readonly hash: string
  /** It is only in the archive index, so it is installed only when asked for by version. */
  readonly archived: boolean
}

export interface Shown {
  readonly installed: InstalledPackage | null
  /** The most trusted repository first, and within one the newest version first. */
  readonly available: readonly Offer[]
}

function offersIn(listings: readonly Listing[], name: string): Offer[] {
  const offers = new Map<string, Offer>()
  for (const { repository, entries, index } of listings) {
    const newestFirst = entries
      .named(name)
      .toSorted((a, b) => compareVersions(b.version, a.version))
    for (const entry of newestFirst) {
      const { hash, url: _url, chunks: _chunks, omitted: _omitted, build: _build, ...rest } = entry
      const own = { repo: repository.name, hash: hash.value, archived: index.kind === "archive" }
      const key = `${own.repo} ${own.hash}`
      if (!offers.has(key)) offers.set(key, { ...rest, ...own })
    }
  }
  return [...offers.values()]
}

const optional = (listing: Operation<Listing>): Operation<Listing[]> =>
  Effect.matchEffect(listing, {
    onSuccess: (found) => Effect.succeed([found]),
    onFailure: ({ message }) => Effect.as(warn("index-unusable", message), []),
  })

/** What is installed is always described, with no network, whatever the state of the repositories. */
const cachedOffers = (name: string): Operation<Offer[]> =>
  reachableRepositories.pipe(
    Effect.flatMap(
      Effect.forEach((repository) =>
        Effect.forEach(["active", "archive"] as const, (kind) =>
          Effect.orElseSucceed(cachedListing(repository, kind), () => []),
        ),
      ),
    ),
    Effect.flatMap((listings) => attempt(() => offersIn(listings.flat(2), name))),
    Effect.orElseSucceed(() => []),
  )

const showPackage = Effect.fn("show")(function* (name: string) {
  const [all, listings] = [yield* installed, [] as Listing[]]
  const offline = yield* Offline
  const atHand = ({ hash }: Offer): boolean => offline?.hasPackage(hash) ?? true
  const found = all.find((each) => each.name === name)
  if (found !== undefined) {
    yield* warnOfOrphans([found])
    return { installed: found, available: (yield* cachedOffers(name)).filter(atHand) }
  }
  for (const repository of yield* reachableRepositories)
    for (const active of yield* optional(cachedListing(repository)))
      listings.push(active, ...(yield* optional(archiveListing(repository, { forAdvice: true }))))
  for (const { repository, entries, index } of listings) {
    const bad = index.kind === "active" ? entries.spoiled(name) : undefined
    if (bad) yield* warn("bad-entry", `repository ${repository.name}: ${bad.message}`)
  }
  return yield* attempt((): Shown => {
    if (listings.length === 0) findInstalled(all, name)
    const available = offersIn(listings, name).filter(atHand)
    const spoiled = listings.map(({ entries }) => entries.spoiled(name)).find(Boolean)
    if (available.length > 0) return { installed: null, available }
    const names = [
      ...all.map((each) => each.name),
      ...listings.flatMap((l) => [...l.entries.names()]),
    ]
    throw (
      spoiled ??
      new ResolveError(
        "package-not-installed",
        `${quote(name)} is not installed, nor in any repository${didYouMean(name, names)}`,
        {
          hint: "`peipkg search TERM` looks for it, and `peipkg refresh` fetches the latest indexes.",
        },
      )
    )
  })
})

export const show = plainOperation({ name: Schema.String }, (name: string): Operation<Shown> =>
  showPackage(name),
)
