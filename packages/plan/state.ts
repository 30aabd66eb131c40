import { existsSync, lstatSync } from "node:fs"
import { warn } from "@peipkg/audit"
import { DEFAULT_LIMITS, type Limits } from "@peipkg/format"
import { ResolveError } from "@peipkg/resolve/errors"
import {
  type Database,
  type InstalledPackage,
  installedPackages,
  readKeyRecords,
  readRepoFile,
  readSettings,
  repoNames,
  type Settings,
  type Store,
  unfinishedTransactions,
} from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import { didYouMean, quote } from "@peipkg/text"
import * as Effect from "effect/Effect"
import { bindingRevocations, type KeyHolder } from "./admission/revocations.ts"
import type { Operation } from "./call.ts"
import { SdkError } from "./errors.ts"

/** A target that is not mounted must not pass for an intact one. It must run before the lock is taken. */
export const requireSystem: Operation<void> = withStore((store) => {
  if (existsSync(store.pathOf("state", ""))) return
  throw new SdkError(
    "not-a-system",
    `${store.root} has no var/lib/peipkg, so nothing is installed there`,
  )
})

/** Every repository's keys. One whose file cannot be read is the least trusted. */
function keyHolders(store: Store, db: Database): KeyHolder[] {
  const priorityOf = (name: string): number => {
    try {
      return readRepoFile(store, name)?.priority ?? Infinity
    } catch {
      return Infinity
    }
  }
  return readKeyRecords(db).map(({ name, ...keys }) => ({ ...keys, priority: priorityOf(name) }))
}

/** What is installed. A repository whose file was deleted by hand orphans its packages too. */
export function installedIn(
  store: Store,
  db: Database,
  names?: readonly string[],
): InstalledPackage[] {
  let all = installedPackages(db, names)
  // The priorities are in files, which are read only if a revocation touches anything.
  if (all.some(({ signer_revoked }) => signer_revoked))
    all = installedPackages(db, names, bindingRevocations(keyHolders(store, db)))
  const repos = [...new Set(all.flatMap(({ repo }) => repo ?? []))]
  const gone = repos.filter(
    (repo) => !lstatSync(store.pathOf("config", `${repo}.repo`), { throwIfNoEntry: false }),
  )
  return all.map((each) => (gone.includes(each.repo ?? "") ? { ...each, orphaned: true } : each))
}

export function findInstalled<P extends { readonly name: string }>(
  installed: readonly P[],
  name: string,
): P {
  const found = installed.find((each) => each.name === name)
  if (found !== undefined) return found
  const guess = didYouMean(
    name,
    installed.map((each) => each.name),
  )
  throw new ResolveError("package-not-installed", `${quote(name)} is not installed${guess}`)
}

/** A query on one snapshot. It warns in recovery mode (PSD-009 §7.5.1.5), or if files may be in flux. */
export function reading<A>(work: (db: Database, store: Store) => A): Operation<A> {
  return Effect.gen(function* () {
    const [unfinished, result] = yield* withStore((store) =>
      store.read((db) => [unfinishedTransactions(db), work(db, store)] as const),
    )
    for (const { id, failure, committed } of unfinished) {
      if (failure !== null)
        yield* warn(
          "recovery-mode",
          `this root is in an indeterminate state after transaction ${id}; run \`peipkg recover --report\``,
        )
      else if (!committed)
        yield* warn(
          "unfinished",
          `transaction ${id} is running or was interrupted, so its files may differ; \`peipkg recover\` ends it`,
        )
    }
    return result
  })
}

/** The root's settings. Neither a changed limit (PSD-009 §3.2.7) nor a table that binds nothing passes silently. */
export const currentSettings: Operation<Settings> = Effect.gen(function* () {
  const settings = yield* withStore(readSettings)
  for (const [limit, value] of Object.entries(settings.limits) as [keyof Limits, number][]) {
    const usual = DEFAULT_LIMITS[limit]
    if (value > usual)
      yield* warn(
        "limit-raised",
        `settings.toml raises the limit ${limit} from ${usual} to ${value}`,
      )
  }
  const names =
    settings.repos.length === 0
      ? []
      : yield* Effect.orElseSucceed(withStore(repoNames), () => settings.repos)
  for (const name of settings.repos.filter((each) => !names.includes(each))) {
    const message = `settings.toml has [repos.${name}], but no repository has that name`
    yield* warn("settings-unused", message + didYouMean(name, names))
  }
  return settings
})

/** Any operation on an orphan must say so (PSD-009 §6.5.6). */
export function warnOfOrphans(packages: readonly InstalledPackage[]): Effect.Effect<void> {
  const tell = ({ name, repo, signer_revoked }: InstalledPackage): Effect.Effect<void> => {
    const cause = signer_revoked
      ? "its signing key is revoked"
      : `the repository ${repo} no longer vouches for it`
    return warn(
      "orphaned",
      `${name} is orphaned, since ${cause}; audit it against records that you trust`,
    )
  }
  return Effect.forEach(
    packages.filter(({ orphaned }) => orphaned),
    tell,
    { discard: true },
  )
}
