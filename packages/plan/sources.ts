import { warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { about, attempt } from "@peipkg/errors/effect"
import { compareVersions, labelOf, sortByVersion } from "@peipkg/format"
import { type Listing, loadRepositories, Offline } from "@peipkg/index"
import type { InstalledPackage, Settings } from "@peipkg/store"
import { query } from "@peipkg/store/service"
import { EMPTY_RING, type KeyRing } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { checkEnabled } from "./admission/mod.ts"
import type { Operation } from "./call.ts"
import { SdkError } from "./errors.ts"
import { Indexes } from "./indexes.ts"
import { fileAtHand, readPackageFile } from "./package_file.ts"
import { mergeRings, requireSigner } from "./rings.ts"
import type { FileSource, ListedSource, Source } from "./source.ts"
import { findInstalled } from "./state.ts"
import { type Build, formerBuilds } from "./undo.ts"

const MOST_VERSIONS_SHOWN = 12

/** Finds one particular package: in the active indexes, the cache, the archives or a file. */
export class Sources {
  readonly indexes: Indexes
  readonly #settings: Settings
  #history: ReadonlyMap<string, Build[]> | undefined

  constructor(listings: readonly Listing[], settings: Settings) {
    this.indexes = new Indexes(listings)
    this.#settings = settings
  }

  /** A build that was installed before: from the cache or the medium if it is there, else from an index. */
  earlierBuild(build: Build, architecture: string): Operation<Source> {
    return Effect.gen({ self: this }, function* () {
      const own = (yield* loadRepositories).find(({ name }) => name === build.repo)
      yield* attempt(() => checkEnabled(own, labelOf(build)))
      const found = (yield* this.#atHand([build])) ?? (yield* this.listed(build, architecture))
      return found ?? (yield* this.#notFound(build))
    })
  }

  /** Any build of a version, whose revision may be left out. Those of `installed`'s repository go first. */
  version(installed: InstalledPackage, version: string, architecture: string): Operation<Source> {
    const wanted = { ...installed, version, hash: null }
    return Effect.gen({ self: this }, function* () {
      const former = sortByVersion([installed, ...(yield* this.#former([wanted.name]))])
      const same = former.filter((build) => compareVersions(build.version, version) === 0)
      const certain = same.filter(
        (build) => build.version === version && build.repo === wanted.repo,
      )
      const found =
        (yield* this.#matching(wanted, architecture)).find(({ repo }) => repo === wanted.repo) ??
        (yield* this.#atHand(certain)) ??
        (yield* this.listed(wanted, architecture)) ??
        (yield* this.#atHand(same))
      return found ?? (yield* this.#notFound(wanted))
    })
  }

  /** The older builds of these names that the cache holds, from repositories that `among` names. */
  cached(names: readonly string[], among: readonly string[]): Operation<FileSource[]> {
    return Effect.gen({ self: this }, function* () {
      const builds = yield* this.#former(names)
      const own = builds.filter(({ repo }) => repo !== null && among.includes(repo))
      const distinct = new Map(own.map((build) => [build.hash, build])).values()
      const found = yield* Effect.forEach(distinct, (build) => this.#atHand([build]))
      return found.flatMap((source) => (source ? [{ ...source, archived: true }] : []))
    })
  }

  /** A file that is to be judged on its own, whoever lists it. */
  unlistedFile(path: string, given: KeyRing = EMPTY_RING): Operation<FileSource> {
    return Effect.flatMap(loadRepositories, (repositories) =>
      readPackageFile({ path }, this.#settings.limits, mergeRings(given, repositories)),
    )
  }

  /** A file that the operator named. If a trusted index lists its hash, it is that repository's. */
  file(path: string, given: KeyRing): Operation<Source> {
    return Effect.gen({ self: this }, function* () {
      const source = yield* this.unlistedFile(path, given)
      const offers = yield* this.indexes.offers()
      // With a bad entry for its name, no index can say whose it is.
      const spoiled = this.indexes.spoiled(source.name)?.priority ?? Infinity
      for (const { repository } of this.indexes.listings) {
        if (repository.file.priority >= spoiled) break
        const own = ({ repo, hash }: Source) => repo === repository.name && hash === source.hash
        if (!offers.named(source.name).some(own)) yield* this.indexes.openArchive(repository.name)
        const listed = offers.named(source.name).find(own)
        if (listed !== undefined) return { ...listed, unavailable: undefined, file: source.file }
      }
      for (const { message } of this.indexes.failures.values())
        yield* warn("archive-unusable", message)
      // An operator who names a key expects it to be the one.
      if (given.keys.length > 0)
        yield* about(path)(attempt(() => requireSigner(given, source.signed)))
      return source
    })
  }

  /** A file that is the very build of an installed package, for a repair. */
  installedFile(
    path: string,
    installed: readonly InstalledPackage[],
  ): Operation<{ from: InstalledPackage; to: Source }> {
    return Effect.gen({ self: this }, function* () {
      const to = yield* this.unlistedFile(path)
      const from = yield* about(path)(attempt(() => findInstalled(installed, to.name)))
      if (to.version === from.version && to.hash === (from.hash ?? to.hash)) return { from, to }
      const wanted = `the installed ${labelOf(from)}${from.hash ? `, whose SHA-256 is ${from.hash}` : ""}`
      return yield* Effect.fail(
        new SdkError("repair-source-differs", `${path} is not ${wanted}`, {
          hint: "Give that very file, or take this one with `peipkg reinstall` or `peipkg install`.",
        }),
      )
    })
  }

  /**
   * A build from the indexes: its own repository's, or else the most trusted one's. While the archive
   * of its own cannot be had, no other stands in.
   */
  listed(build: Build, architecture: string): Operation<ListedSource | undefined> {
    const names = this.indexes.listings.map(({ repository }) => repository.name)
    const own = names.filter((name) => name === build.repo)
    const within = (repo: string): Operation<ListedSource | undefined> =>
      Effect.map(this.#matching(build, architecture), (all) =>
        all.find((each) => each.repo === repo),
      )
    return Effect.gen({ self: this }, function* () {
      for (const repo of new Set([...own, ...names])) {
        const found =
          (yield* within(repo)) ??
          (yield* Effect.andThen(this.indexes.openArchive(repo), within(repo)))
        if (found !== undefined || this.#ownFault(build) !== undefined) return found
      }
      return undefined
    })
  }

  #former(names: readonly string[]): Operation<Build[]> {
    return Effect.gen({ self: this }, function* () {
      const history = (this.#history ??= yield* query(formerBuilds))
      return names.flatMap((name) => history.get(name) ?? [])
    })
  }

  #ownFault({ name, repo }: Build): PeipkgError | undefined {
    return repo === null ? undefined : this.indexes.archiveFault(repo, [name])
  }

  /** What can be had under a name in the open indexes, newest first. */
  #named(name: string): Operation<ListedSource[]> {
    return Effect.flatMap(this.indexes.offers(), ({ named }) =>
      attempt(() => sortByVersion(named(name).filter(({ unavailable }) => !unavailable))),
    )
  }

  #matching({ name, version, hash }: Build, architecture: string): Operation<ListedSource[]> {
    const fits = (source: Source): boolean =>
      compareVersions(source.version, version) === 0 &&
      source.hash === (hash ?? source.hash) &&
      [architecture, "noarch"].includes(source.architecture)
    return Effect.map(this.#named(name), (all) => all.filter(fits))
  }

  /** The first of the builds whose file needs no download. It stays its repository's, if that is left. */
  #atHand(builds: readonly Build[]): Operation<FileSource | undefined> {
    return Effect.gen({ self: this }, function* () {
      for (const { repo, hash } of builds) {
        const file = hash === null ? undefined : yield* fileAtHand(hash)
        if (file === undefined) continue
        const all = yield* loadRepositories
        const own = all.find(({ name, established }) => name === repo && established)
        return yield* readPackageFile(file, this.#settings.limits, mergeRings(EMPTY_RING, all), own)
      }
      return undefined
    })
  }

  #notFound(build: Build): Operation<never> {
    return Effect.gen({ self: this }, function* () {
      const offline = (yield* Offline) !== undefined
      const cause =
        this.indexes.spoiled(build.name)?.error ?? (offline ? undefined : this.#ownFault(build))
      if (cause !== undefined) return yield* Effect.fail(cause)
      for (const { message } of this.indexes.failures.values())
        yield* warn("archive-unusable", message)
      const versions = new Set((yield* this.#named(build.name)).map(({ version }) => version))
      const shown = [...versions].slice(0, MOST_VERSIONS_SHOWN).join(", ")
      const which = versions.has(build.version)
        ? `the build of ${labelOf(build)} that is needed`
        : labelOf(build)
      const where = offline ? "on the medium" : "in any repository"
      const message = `${which} is not ${where}${shown && `; the versions there are ${shown}`}`
      return yield* Effect.fail(new SdkError("version-not-found", message))
    })
  }
}
