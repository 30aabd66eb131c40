import { authorise } from "@peipkg/audit"
import { type ErrorJson, type PeipkgError, redact } from "@peipkg/errors"
import { attemptAsync } from "@peipkg/errors/effect"
import { formatTimestamp } from "@peipkg/format"
import {
  addRepository,
  loadRepositories,
  loadRepository,
  type NewRepository,
  officialAnchors,
  type Refreshed,
  refreshRepository,
  removeRepository,
  type Repository,
  setRepository,
  type TrustOffer,
} from "@peipkg/index"
import { readSettings, type RepoFile, repoNames, type Store } from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { call, type CallOptions, type Operation } from "@peipkg/plan/call"
import { currentSettings } from "@peipkg/plan/state"

export interface RepositoryInfo extends RepoFile {
  readonly name: string
  readonly official: boolean
  readonly enabled: boolean
  /** False until a refresh has verified it against its present anchors. */
  readonly trusted: boolean
  readonly index_version: number
  /** When a refresh last brought a new index. */
  readonly refreshed_at: string | null
  readonly keys: readonly {
    readonly fingerprint: string
    readonly status: string
    readonly valid_until: string | null
  }[]
}

export interface AddOptions extends CallOptions {
  /** Shown the anchors and the fetched key before trust is stored. Without it, an exact match suffices. */
  readonly confirm?: ((offer: TrustOffer) => boolean | Promise<boolean>) | undefined
}

function describe({
  name,
  file,
  official,
  established,
  state,
  settings,
}: Repository): RepositoryInfo {
  return {
    name,
    ...file,
    base_url: redact(file.base_url),
    official,
    enabled: settings.enabled,
    trusted: established,
    index_version: state.floor.version,
    refreshed_at: state.refreshedAt === null ? null : formatTimestamp(state.refreshedAt),
    keys: state.ring.keys.map(({ fingerprint, status, valid_until = null }) => ({
      fingerprint,
      status,
      valid_until,
    })),
  }
}

export function add(repository: NewRepository, options: AddOptions = {}): Operation<Refreshed> {
  const { confirm = () => true } = options
  const adding = addRepository(repository, (offer) =>
    attemptAsync(async () => (await confirm(offer)) === true),
  )
  return call(options, Effect.andThen(currentSettings, adding))
}

export function list(): Operation<RepositoryInfo[]> {
  return Effect.map(loadRepositories, (all) => all.map(describe))
}

export function set(
  name: string,
  key: string,
  value: string | number | boolean | readonly string[],
): Operation<RepositoryInfo> {
  return setRepository(name, key, value).pipe(
    Effect.andThen(loadRepository(name)),
    Effect.map(describe),
  )
}

export function remove(name: string): Operation<{ name: string; orphaned: string[] }> {
  return Effect.map(removeRepository(name), (orphaned) => ({ name, orphaned }))
}

function enabledNames(store: Store): string[] {
  const settings = readSettings(store)
  return repoNames(store).filter((name) => settings.repo(name).enabled)
}

export function refresh(name?: string): Operation<Refreshed[]> {
  return Effect.gen(function* () {
    yield* currentSettings
    const { conflict } = yield* officialAnchors
    if (conflict !== undefined) yield* authorise(conflict)
    const [refreshed, failures]: [Refreshed[], PeipkgError[]] = [[], []]
    for (const each of name === undefined ? yield* withStore(enabledNames) : [name]) {
      yield* Effect.match(refreshRepository(each), {
        onSuccess: (done) => refreshed.push(done),
        onFailure: (error) => failures.push(error),
      })
    }
    const [first] = failures
    if (first === undefined) return refreshed
    const details = {
      ...first.details,
      refreshed,
      failures: failures.map((error): ErrorJson => error.toJSON()),
    }
    return yield* Effect.fail(
      first.with({ message: failures.map(({ message }) => message).join("\n"), details }),
    )
  })
}
