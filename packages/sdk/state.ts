import { lstatSync } from "node:fs"
import { warn } from "@peipkg/audit"
import { DEFAULT_LIMITS, type Limits } from "@peipkg/format"
import { ResolveError } from "@peipkg/resolve/errors"
import {
  type Database,
  type InstalledPackage,
  installedPackages,
  readSettings,
  type Settings,
  type Store,
  unfinishedTransactions,
} from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import { didYouMean, quote } from "@peipkg/text"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"

/** What is installed. A repository whose file was deleted by hand orphans its packages too. */
export function installedIn(
  store: Store,
  db: Database,
  names?: readonly string[],
): InstalledPackage[] {
  const all = installedPackages(db, names)
  const repos = [...new Set(all.flatMap(({ repo }) => repo ?? []))]
  const gone = repos.filter(
    (repo) => !lstatSync(store.pathOf("config", `${repo}.repo`), { throwIfNoEntry: false }),
  )
  return all.map((each) => (gone.includes(each.repo ?? "") ? { ...each, orphaned: true } : each))
}

export function findInstalled(
  installed: readonly InstalledPackage[],
  name: string,
): InstalledPackage {
  const found = installed.find((each) => each.name === name)
  if (found !== undefined) return found
  const guess = didYouMean(
    name,
    installed.map((each) => each.name),
  )
  throw new ResolveError("package-not-installed", `${quote(name)} is not installed${guess}`)
}

/** A query on one snapshot. In recovery mode it warns (PSD-009 §7.5.1.5). */
export function reading<A>(work: (db: Database, store: Store) => A): Operation<A> {
  return Effect.gen(function* () {
    const [halted, result] = yield* withStore((store) =>
      store.read(
        (db) =>
          [
            unfinishedTransactions(db).find(({ failure }) => failure !== null),
            work(db, store),
          ] as const,
      ),
    )
    if (halted !== undefined) {
      yield* warn(
        "recovery-mode",
        `this root is in an indeterminate state after transaction ${halted.id}; run \`peipkg recover --report\``,
      )
    }
    return result
  })
}

/** The root's settings. A changed limit is never used silently (PSD-009 §3.2.7). */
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
