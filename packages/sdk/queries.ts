import { posix } from "node:path"
import { warn } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { cachedListing, reachableRepositories, RepositoryError } from "@peipkg/index"
import { checkInstalled, type FileProblem } from "@peipkg/install"
import { whyInstalled } from "@peipkg/resolve"
import {
  filesOf,
  type InstalledPackage,
  type Item,
  ownersOf,
  unfinishedTransactions,
} from "@peipkg/store"
import { compareUtf8, quote } from "@peipkg/text"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { SdkError } from "./errors.ts"
import { findInstalled, installedIn, reading } from "./state.ts"

export const list: Operation<InstalledPackage[]> = reading((db, store) => installedIn(store, db))

export function info(name: string): Operation<InstalledPackage> {
  return reading((db, store) => findInstalled(installedIn(store, db), name))
}

export function files(name: string): Operation<Item[]> {
  return reading((db, store) => {
    findInstalled(installedIn(store, db), name)
    return filesOf(db, name).map((item) => ({ ...item, path: `/${item.path}` }))
  })
}

export interface Ownership {
  readonly path: string
  /** Only a directory has more than one. */
  readonly packages: readonly string[]
}

export function owns(given: string): Operation<Ownership> {
  return reading((db, { root }) => {
    const whole = posix.resolve("/", given).normalize("NFC")
    // The path may be given as the host sees it, with the root in front.
    for (const path of [
      whole,
      ...(whole.startsWith(`${root}/`) ? [whole.slice(root.length)] : []),
    ]) {
      const packages = ownersOf(db, path.slice(1)).map(({ name }) => name)
      if (packages.length > 0) return { path, packages }
    }
    throw new SdkError("path-not-owned", `no installed package owns ${quote(whole)}`)
  })
}

export interface Why {
  readonly name: string
  /** Whether it was asked for by name. */
  readonly explicit: boolean
  /** Each runs from a package that was asked for, through dependencies, to this one. */
  readonly chains: readonly (readonly string[])[]
}

export function why(name: string): Operation<Why> {
  return reading((db, store) => {
    const installed = installedIn(store, db)
    findInstalled(installed, name)
    return {
      name,
      ...whyInstalled(
        name,
        installed.map((each) => ({ ...each, priority: 0, official: false })),
      ),
    }
  })
}

export interface Found {
  readonly name: string
  readonly version: string
  readonly architecture: string
  readonly repo: string
  readonly description: string
  readonly size_installed: number
  /** The version that is installed, if any is. */
  readonly installed: string | null
}

export function search(term: string): Operation<Found[]> {
  return Effect.gen(function* () {
    const repositories = yield* reachableRepositories
    if (repositories.length === 0)
      return yield* Effect.fail(
        new RepositoryError("no-repositories", "no repository is configured"),
      )
    const versions = new Map((yield* list).map(({ name, version }) => [name, version]))
    const needle = term.toLowerCase()
    const listings = yield* Effect.forEach(repositories, (repository) => cachedListing(repository))
    const found = listings.flatMap(({ repository, index }) =>
      index.packages
        .filter(({ name, description, provides }) =>
          [name, description.toLowerCase(), ...provides.map((each) => each.name)].some((text) =>
            text.includes(needle),
          ),
        )
        .map(({ name, version, architecture, description, size_installed }): Found => {
          return {
            name,
            version,
            architecture,
            repo: repository.name,
            description,
            size_installed,
            installed: versions.get(name) ?? null,
          }
        }),
    )
    return found.sort((a, b) => compareUtf8(a.name, b.name))
  })
}

export interface Verification {
  /** False if anything but edited configuration differs. */
  readonly ok: boolean
  readonly packages: number
  readonly checked: number
  readonly problems: readonly FileProblem[]
  /** Packages whose signing key has since been revoked. */
  readonly revoked: readonly string[]
}

export function verify(names: readonly string[]): Operation<Verification> {
  return Effect.gen(function* () {
    const [installed, pending] = yield* reading(
      (db, store) =>
        [
          installedIn(store, db),
          unfinishedTransactions(db).find(({ committed }) => !committed),
        ] as const,
    )
    if (pending?.failure === null) {
      yield* warn(
        "unfinished",
        `transaction ${pending.id} is running or was interrupted, so its files may differ; \`peipkg recover\` ends it`,
      )
    }
    const chosen =
      names.length === 0
        ? installed
        : yield* attempt(() => [...new Set(names)].map((name) => findInstalled(installed, name)))
    for (const { name, repo } of chosen.filter(
      ({ orphaned, signer_revoked }) => orphaned && !signer_revoked,
    )) {
      yield* warn(
        "orphaned",
        `${name} is orphaned, since the repository ${repo} is gone; audit it against records that you trust`,
      )
    }
    const { checked, problems } = yield* checkInstalled(chosen)
    const revoked = chosen.filter(({ signer_revoked }) => signer_revoked).map(({ name }) => name)
    return {
      ok: problems.every(({ problem }) => problem === "edited"),
      packages: chosen.length,
      checked,
      problems,
      revoked,
    }
  })
}
