import { authorise } from "@peipkg/audit"
import { type ErrorJson, type PeipkgError, redact } from "@peipkg/errors"
import { attemptAsync } from "@peipkg/errors/effect"
import { formatTimestamp } from "@peipkg/format"
import {
  addRepository,
  loadRepositories,
  loadRepository,
  type Mirrored,
  mirrorRepository,
  NewRepository,
  officialAnchors,
  type Refreshed,
  refreshRepository,
  removeRepository,
  type Repository,
  resetRepository,
  setRepository,
  type TrustOffer,
} from "@peipkg/index"
import { readSettings, type RepoFile, repoNames, type Store } from "@peipkg/store"
import { withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { call, type Operation } from "@peipkg/plan/call"
import { operation, options, plainOperation } from "@peipkg/plan/operation"
import { callback } from "@peipkg/text/schema"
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

export type AddOptions = typeof AddOptions.Type
const AddOptions = options({
  /** Shown the anchors and the fetched key before trust is stored. Without it, an exact match suffices. */
  confirm: Schema.optional(callback<(offer: TrustOffer) => boolean | Promise<boolean>>()),
})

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

const NAME = { name: Schema.String }

export const add = operation(
  { repository: NewRepository, options: AddOptions },
  (repository: NewRepository, given: AddOptions = {}): Operation<Refreshed> => {
    const { confirm = () => true } = given
    const adding = addRepository(repository, (offer) =>
      attemptAsync(async () => (await confirm(offer)) === true),
    )
    return call(given, Effect.andThen(currentSettings, adding))
  },
)

export const list = plainOperation({}, (): Operation<RepositoryInfo[]> =>
  Effect.map(loadRepositories, (all) => all.map(describe)),
)

const Value = Schema.Union([
  Schema.String,
  Schema.Number,
  Schema.Boolean,
  Schema.Array(Schema.String),
])

export const set = plainOperation(
  { ...NAME, key: Schema.String, value: Value },
  (name: string, key: string, value: typeof Value.Type): Operation<RepositoryInfo> =>
    setRepository(name, key, value).pipe(
      Effect.andThen(loadRepository(name)),
      Effect.map(describe),
    ),
)

export const remove = plainOperation(
  NAME,
  (name: string): Operation<{ name: string; orphaned: string[] }> =>
    Effect.map(removeRepository(name), (orphaned) => ({ name, orphaned })),
)

/** What comes before any fetch: the settings' warnings, and consent if the official anchors are in doubt. */
const beforeFetching = Effect.gen(function* () {
  yield* currentSettings
  const { conflict } = yield* officialAnchors
  if (conflict !== undefined) yield* authorise(conflict)
})

export const reset = plainOperation(NAME, (name: string): Operation<Refreshed> =>
  Effect.andThen(beforeFetching, resetRepository(name)),
)

export type MirrorOptions = typeof MirrorOptions.Type
const MirrorOptions = options({
  /** Says what would be fetched, and writes nothing. */
  dryRun: Schema.optional(Schema.Boolean),
})

export const mirror = operation(
  { ...NAME, directory: Schema.NonEmptyString, options: MirrorOptions },
  (name: string, directory: string, given: MirrorOptions = {}): Operation<Mirrored> =>
    call(given, Effect.andThen(beforeFetching, mirrorRepository(name, directory, given))),
)

function enabledNames(store: Store): string[] {
  const settings = readSettings(store)
  return repoNames(store).filter((name) => settings.repo(name).enabled)
}

export const refresh = plainOperation({ name: Schema.optional(Schema.String) }, refreshAll)

function refreshAll(name?: string): Operation<Refreshed[]> {
  return Effect.gen(function* () {
    yield* beforeFetching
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
