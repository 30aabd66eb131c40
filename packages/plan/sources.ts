import { statSync } from "node:fs"
import { type ElevatedAct, warn } from "@peipkg/audit"
import { fingerprintOf } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { about, attempt } from "@peipkg/errors/effect"
import {
  compareVersions,
  labelOf,
  type PackageContents,
  SignatureError,
  sortByVersion,
} from "@peipkg/format"
import {
  archiveListing,
  type Listing,
  loadRepositories,
  Offline,
  type Repository,
} from "@peipkg/index"
import { examinePackage, type PackageFile } from "@peipkg/install"
import { cachedPackagePath, hasCachedPackage, type Settings } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import { EMPTY_RING, type KeyRing, NO_FLOOR, trustedTime, usableKey } from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { SdkError } from "./errors.ts"
import { Signers } from "@peipkg/signers/service"
import { describeUnindexed, listedSource, type Source, sourceOf } from "./source.ts"

/** One build that was installed before. The hash is unknown if the Go tool installed it. */
export interface Build {
  readonly name: string
  readonly version: string
  readonly repo: string | null
  readonly hash: string | null
}

/** A ring of keys that the operator gave by file. */
export function ringOfFiles(keys: readonly string[]): Operation<KeyRing> {
  return Effect.gen(function* () {
    const { publicKey } = yield* Signers
    const publicKeys = yield* Effect.forEach(keys, (key) => publicKey(key, "public"))
    const trusted = publicKeys.map((key) => ({
      fingerprint: fingerprintOf(nodeCrypto, key),
      publicKey: key,
      status: "active" as const,
    }))
    return { keys: trusted, revoked: [] }
  })
}

/** Every key that the root knows or the operator gave. A key revoked anywhere is revoked here. */
export function mergeRings(given: KeyRing, repositories: readonly Repository[]): KeyRing {
  const rings = [given, ...repositories.map(({ state }) => state.ring)]
  return {
    keys: rings.flatMap(({ keys }) => keys),
    revoked: rings.flatMap(({ revoked }) => revoked),
  }
}

/** Finds packages for one plan: in the active indexes, then if need be the archives, files or the cache. */
export class Finder {
  /** The consents that the sources found so far will need, by hash. */
  readonly unindexed = new Map<string, ElevatedAct>()
  readonly #listings: readonly Listing[]
  readonly #settings: Settings
  #archives: Listing[] | undefined

  constructor(listings: readonly Listing[], settings: Settings) {
    this.#listings = listings
    this.#settings = settings
  }

  /** Every candidate. The archives are fetched the first time that they are asked for. */
  available(withArchives: boolean): Operation<Source[]> {
    return Effect.gen({ self: this }, function* () {
      const archives = withArchives
        ? (this.#archives ??
          (yield* Effect.forEach(this.#listings, ({ repository }) => archiveListing(repository))))
        : []
      if (withArchives) this.#archives = archives
      const sources = this.#listings.flatMap((listing) =>
        listing.index.packages.map((entry) => listedSource(listing, entry)),
      )
      const active = new Set(withArchives ? sources.map(({ repo, hash }) => `${repo} ${hash}`) : [])
      for (const listing of archives) {
        for (const entry of listing.index.packages) {
          if (!active.has(`${listing.repository.name} ${entry.hash.value}`))
            sources.push(listedSource(listing, entry))
        }
      }
      const offline = yield* Offline
      return offline === undefined
        ? sources
        : sources.filter(({ hash }) => offline.hasPackage(hash))
    })
  }

  /** A version from any index, preferring the repository that it came from. The revision may be left out. */
  version({ name, version, repo, hash }: Build, architecture: string): Operation<Source> {
    const fits = (source: Source): boolean =>
      source.name === name &&
      compareVersions(source.version, version) === 0 &&
      source.hash === (hash ?? source.hash) &&
      [architecture, "noarch"].includes(source.architecture)
    return Effect.gen({ self: this }, function* () {
      const current = (yield* this.available(false)).find(
        (source) => fits(source) && source.repo === repo,
      )
      if (current !== undefined) return current
      const all = yield* this.available(true)
      const matching = sortByVersion(all.filter(fits)).sort((a, b) => a.priority - b.priority)
      const found = matching.find((source) => source.repo === repo) ?? matching[0]
      if (found !== undefined) return found
      const others = new Set(
        sortByVersion(all.filter((source) => source.name === name)).map((source) => source.version),
      )
      const where = (yield* Offline) ? "on the medium" : "in any repository"
      const known =
        others.size === 0 ? "" : `; the versions there are ${[...others].slice(0, 12).join(", ")}`
      return yield* Effect.fail(
        new SdkError("version-not-found", `${name} ${version} is not ${where}${known}`),
      )
    })
  }

  /** An earlier build, from the cache if its recorded hash is there, and otherwise from an index. */
  build(build: Build, architecture: string): Operation<Source> {
    return Effect.gen({ self: this }, function* () {
      const [store, { hash }] = [yield* Root, build]
      if (hash === null || !(yield* attempt(() => hasCachedPackage(store, hash))))
        return yield* this.version(build, architecture)
      const repositories = yield* loadRepositories
      const repository = repositories.find(
        ({ name, established }) => name === build.repo && established,
      )
      const file = { root: store.root, path: cachedPackagePath(hash) }
      return (yield* this.#examine(
        file,
        repository,
        repository?.state.ring ?? mergeRings(EMPTY_RING, repositories),
      )).source
    })
  }

  /** A file that the operator named. If a trusted index lists its hash, it is that repository's. */
  file(path: string, given: KeyRing): Operation<Source> {
    return Effect.gen({ self: this }, function* () {
      const ring = mergeRings(given, yield* loadRepositories)
      const { source, contents } = yield* this.#examine({ path }, undefined, ring)
      const same = ({ hash }: Source): boolean => hash === source.hash
      const active = yield* this.available(false)
      const withArchives = Effect.catch(this.available(true), ({ message }) =>
        Effect.as(warn("archive-unusable", message), active),
      )
      const listed = active.find(same) ?? (yield* withArchives).find(same)
      if (listed !== undefined) {
        this.unindexed.delete(source.hash)
        return { ...listed, file: source.file }
      }
      // An operator who names a key expects it to be the one.
      if (given.keys.length > 0) yield* about(path)(attempt(() => requireSigner(given, contents)))
      return source
    })
  }

  #examine(
    file: PackageFile,
    repository: Repository | undefined,
    ring: KeyRing,
  ): Operation<{ source: Source; contents: PackageContents }> {
    return Effect.gen({ self: this }, function* () {
      const [{ sys }, clock] = [yield* Root, yield* Clock.currentTimeMillis]
      const { size } = yield* attempt(() =>
        statSync(file.root === undefined ? file.path : `${file.root}/${file.path}`),
      )
      const {
        contents,
        hash,
        size: size_compressed,
      } = yield* examinePackage(sys, file, { limits: this.#settings.limits, size })
      const now = trustedTime(clock, repository?.state.floor ?? NO_FLOOR)
      const source = sourceOf(contents.manifest, {
        hash,
        size_compressed,
        listed: undefined,
        file,
        vouching: { repository, ring, now },
      })
      if (repository === undefined) {
        const detail = yield* about(labelOf(source))(
          attempt(() => describeUnindexed(source, contents)),
        )
        const { name, version, architecture } = source
        this.unindexed.set(hash, {
          kind: "unindexed",
          detail,
          packages: [{ name, version, architecture, repo: "" }],
        })
      }
      return { source, contents }
    })
  }
}

/** Throws unless the package claims a signature by one of the ring's keys. */
export function requireSigner(ring: KeyRing, { envelope }: PackageContents): void {
  if (envelope === undefined) throw new SignatureError("signature-missing", "it is unsigned")
  usableKey(ring, envelope.fingerprint, 0)
}
