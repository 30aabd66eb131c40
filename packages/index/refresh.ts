import { authorise, record, recordFailure } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { formatTimestamp } from "@peipkg/format"
import { locked, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { aboutRepository, RepositoryError } from "./errors.ts"
import { auditPlainHttp } from "./plain_http.ts"
import type { Reaching } from "./ports.ts"
import { loadRepository, type Repository, warnOfWeaknesses } from "./repository.ts"
import { adopt, type Refreshed, summarise, synchronise, type Synchronised } from "./synchronise.ts"
import { withoutFreshness } from "./trust_state.ts"

/** The usual advice to refresh is no help when that is what failed. */
function afterRefresh(error: PeipkgError): PeipkgError {
  if (!error.hint.includes("peipkg refresh")) return error
  const hint =
    error.code === "response-too-large"
      ? "If the size is right, raise the limit in settings.toml."
      : "Check its address and keys with `peipkg repo list`. Try again later, or tell its publisher."
  return error.with({ hint })
}

const loadEnabled = Effect.fn("loadEnabled")(function* (name: string) {
  const repository = yield* loadRepository(name)
  if (!repository.settings.enabled) {
    const hint = `Once it can be trusted again, run \`peipkg repo set ${name} enabled true\`.`
    const message = `repository ${name} is disabled`
    return yield* Effect.fail(new RepositoryError("repository-unusable", message, { hint }))
  }
  yield* warnOfWeaknesses(repository)
  yield* auditPlainHttp(repository)
  return repository
})

const fetchCurrent = (repository: Repository): Effect.Effect<Synchronised, PeipkgError, Reaching> =>
  synchronise(repository).pipe(Effect.mapError(afterRefresh), aboutRepository(repository.name))

const finish = Effect.fn("finish")(function* (repository: Repository, result: Synchronised) {
  yield* withStore((store) => adopt(store, repository.name, result))
  const reason = `index version ${result.state.floor.version}${result.advanced ? "" : ", unchanged"}`
  yield* record("peipkg.refresh", { repo: repository.name, reason })
  return yield* summarise(repository, result)
})

/** On failure the previous trust stays, less any key that a verified descriptor revoked. */
export function refreshRepository(name: string): Effect.Effect<Refreshed, PeipkgError, Reaching> {
  return Effect.gen(function* () {
    const repository = yield* loadEnabled(name)
    return yield* finish(repository, yield* fetchCurrent(repository))
  }).pipe(locked, recordFailure("peipkg.refresh", { repo: name }))
}

/** What a refresh fetches, and the repository as it leaves it. Without `adopting`, only revocations are stored. */
export function currentDocuments(
  name: string,
  adopting: boolean,
): Effect.Effect<{ repository: Repository; result: Synchronised }, PeipkgError, Reaching> {
  return Effect.gen(function* () {
    const repository = yield* loadEnabled(name)
    const result = yield* fetchCurrent(repository)
    if (adopting) yield* finish(repository, result)
    return { repository: { ...repository, established: true, state: result.state }, result }
  }).pipe(locked, recordFailure("peipkg.refresh", { repo: name }))
}

/**
 * Refreshes as if no index had ever been seen, to get past a floor that is wrong. Revocations and
 * `min_index_version` still hold, and the old floors stay if the refresh fails.
 */
export function resetRepository(name: string): Effect.Effect<Refreshed, PeipkgError, Reaching> {
  return Effect.gen(function* () {
    const repository = yield* loadEnabled(name)
    const { floor, refreshedAt } = repository.state
    const seen = `index version ${floor.version} of ${formatTimestamp(floor.generatedAt)}`
    const detail = `forget that ${name} has served ${seen}, and accept whatever it serves now, even if that is older`
    yield* authorise({ kind: "recovery", repo: name, detail })
    const result = yield* fetchCurrent({ ...repository, state: withoutFreshness(repository.state) })
    const unchanged = result.state.floor.digest === floor.digest
    const outcome = unchanged
      ? { ...result, advanced: false, state: { ...result.state, refreshedAt } }
      : result
    const refreshed = yield* finish(repository, outcome)
    const reason = `floors reset: ${seen} -> version ${refreshed.index_version} of ${refreshed.generated_at}`
    yield* record("peipkg.config-change", { repo: name, reason })
    return refreshed
  }).pipe(locked, recordFailure("peipkg.refresh", { repo: name }))
}
