import type { PeipkgError } from "@peipkg/errors"
import { archiveListing, type Listing, Offline } from "@peipkg/index"
import type { Offers, Spoilage } from "@peipkg/resolve"
import type { IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { type ListedSource, listedSource } from "./source.ts"

/** The indexes that one plan chooses from: every active one, and each archive once it is opened. */
export class Indexes {
  /** The most trusted first. */
  readonly listings: readonly Listing[]
  readonly #archives = new Map<string, Listing>()
  readonly #failures = new Map<string, PeipkgError>()
  readonly #sources = new WeakMap<IndexEntry, ListedSource>()

  constructor(listings: readonly Listing[]) {
    this.listings = listings
  }

  /** The repositories whose archives have not been tried, the most trusted first. */
  unopened(): string[] {
    return this.listings
      .map(({ repository }) => repository.name)
      .filter((name) => !this.#archives.has(name) && !this.#failures.has(name))
  }

  /** Why each archive that was tried could not be had. */
  get failures(): ReadonlyMap<string, PeipkgError> {
    return this.#failures
  }

  /** Adds a repository's archive to the offers. A failure is only remembered: the plan may not need it. */
  openArchive(repo: string): Operation<void> {
    const listing = this.listings.find(({ repository }) => repository.name === repo)
    if (listing === undefined || !this.unopened().includes(repo)) return Effect.void
    return Effect.match(archiveListing(listing.repository), {
      onSuccess: (archive) => void this.#archives.set(repo, archive),
      onFailure: (error) => void this.#failures.set(repo, error),
    })
  }

  /** Why a repository's older versions of these names are unknown, if they are. */
  archiveFault(repo: string, names: readonly string[]): PeipkgError | undefined {
    const entries = this.#archives.get(repo)?.entries
    return this.#failures.get(repo) ?? names.flatMap((name) => entries?.spoiled(name) ?? [])[0]
  }

  /** The most trusted repository's bad entry for a name. */
  spoiled(name: string): Spoilage | undefined {
    for (const { repository, entries } of this.listings) {
      const error = entries.spoiled(name)
      if (error === undefined) continue
      return {
        priority: repository.file.priority,
        error: error.about(`repository ${repository.name}`),
      }
    }
    return undefined
  }

  /** A look-up over whatever is open when it is asked. On a medium, it marks what the medium lacks. */
  offers(): Operation<Offers<ListedSource>> {
    return Effect.map(Offline, (medium) => {
      const sourceOf = (listing: Listing, entry: IndexEntry): ListedSource => {
        const absent = medium !== undefined && !medium.hasPackage(entry.hash.value)
        const source =
          this.#sources.get(entry) ??
          listedSource(listing, entry, absent ? "is not on the medium" : undefined)
        this.#sources.set(entry, source)
        return source
      }
      const ask = (question: "named" | "providing" | "replacing") => (name: string) =>
        this.listings.flatMap((listing) => {
          const active = listing.entries[question](name)
          const archive = this.#archives.get(listing.repository.name)
          const current = active.map((entry) => sourceOf(listing, entry))
          if (archive === undefined) return current
          const hashes = new Set(current.map(({ hash }) => hash))
          const older = archive.entries[question](name).filter(
            ({ hash }) => !hashes.has(hash.value),
          )
          return [...current, ...older.map((entry) => sourceOf(archive, entry))]
        })
      return {
        named: ask("named"),
        providing: ask("providing"),
        replacing: ask("replacing"),
        names: () =>
          this.listings.flatMap(({ entries }) => [...entries.names(), ...entries.providedNames()]),
        spoiled: (name) => this.spoiled(name),
      }
    })
  }
}
