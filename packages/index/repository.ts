import { warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import type { Limits } from "@peipkg/format"
import {
  readRepoFile,
  readSettings,
  type RepoFile,
  repoNames,
  type RepoSettings,
  type Store,
} from "@peipkg/store"
import { type Root, withStore } from "@peipkg/store/service"
import { didYouMean, quote } from "@peipkg/text"
import { isOfficial } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import { RepositoryError } from "./errors.ts"
import { officialAnchors } from "./official_anchors.ts"
import { NO_TRUST, readTrustState, type TrustState } from "./trust_state.ts"

/** A configured repository, with what is known of it. */
export interface Repository {
  readonly name: string
  readonly file: RepoFile
  readonly settings: RepoSettings
  readonly limits: Limits
  readonly official: boolean
  /** Whether `state` grew from the anchors that are configured now. If not, only its floors and revocations count. */
  readonly established: boolean
  readonly state: TrustState
}

/** The Go tool does not record the anchors that its trust grew from, so one must be among its keys. */
function grewFrom(
  { anchors, ring }: TrustState,
  { trust_anchors, signature_policy }: RepoFile,
): boolean {
  if (trust_anchors.length === 0)
    return signature_policy === "optional" && (anchors ?? []).length === 0
  if (anchors === undefined)
    return ring.keys.some(({ fingerprint }) => trust_anchors.includes(fingerprint))
  return new Set(anchors).symmetricDifference(new Set(trust_anchors)).size === 0
}

export function describeRepository(
  name: string,
  file: RepoFile,
): Effect.Effect<Repository, PeipkgError, Root> {
  return Effect.flatMap(officialAnchors, ({ fingerprints }) =>
    withStore((store) => {
      const settings = readSettings(store)
      const state = store.read((db) => readTrustState(db, name))

      return {
        name,
        file,
        settings: settings.repo(name),
        limits: settings.limits,
        official: isOfficial(file, fingerprints),
        established: state !== undefined && grewFrom(state, file),
        state: state ?? NO_TRUST,
      }
    }),
  )
}

export function repositoryNotFound(store: Store, name: string): RepositoryError {
  return new RepositoryError(
    "repository-not-found",
    `no repository is called ${quote(name)}${didYouMean(name, repoNames(store))}`,
  )
}

export function loadRepository(name: string): Effect.Effect<Repository, PeipkgError, Root> {
  const file = withStore((store) => {
    const found = readRepoFile(store, name)
    if (found === undefined) throw repositoryNotFound(store, name)
    return found
  })
  return Effect.flatMap(file, (found) => describeRepository(name, found))
}

/** Every configured repository, the most trusted first. */
export const loadRepositories: Effect.Effect<Repository[], PeipkgError, Root> = withStore(
  repoNames,
).pipe(
  Effect.flatMap((names) => Effect.forEach(names, loadRepository)),
  Effect.map((all) => all.sort((a, b) => a.file.priority - b.file.priority)),
)

/** The weakened settings that PSD-009 wants shown at every use (§6.2.3, §6.4.1, §6.5.3, §6.5.4). */
export function warnOfWeaknesses({ name, file, settings }: Repository): Effect.Effect<void> {
  const { max_trusted_age_days: trusted, max_index_age_days: indexed } = settings
  const weaknesses: [applies: boolean, code: string, text: string][] = [
    [
      file.allow_insecure_transport,
      "insecure-transport",
      "it may be reached over plain HTTP, which is insecure",
    ],
    [
      file.signature_policy === "optional",
      "signatures-optional",
      "its policy is optional, so unsigned content is accepted",
    ],
    [
      trusted > 180,
      "long-age-limit",
      `max_trusted_age_days is ${trusted}, so revocations may go unseen`,
    ],
    [
      indexed > 365,
      "long-age-limit",
      `max_index_age_days is ${indexed}, so a frozen index may go unseen`,
    ],
  ]
  return Effect.forEach(
    weaknesses.filter(([applies]) => applies),
    ([, code, text]) => warn(code, `repository ${name}: ${text}`),
    { discard: true },
  )
}
