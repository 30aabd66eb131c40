import { record, recordFailure, warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { about } from "@peipkg/errors/effect"
import { locked, withStore } from "@peipkg/store/service"
import { staleness } from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { RepositoryError } from "./errors.ts"
import { loadRepository, type Repository, warnOfWeaknesses } from "./repository.ts"
import { adopt, type Reaching, synchronise, type Synchronised } from "./synchronise.ts"

export interface Refreshed {
  readonly name: string
  /** False if the repository served the index that was already trusted. */
  readonly changed: boolean
  readonly index_version: number
  readonly generated_at: string
  readonly packages: number
}

/** Sums up a fetch, and warns if even this state is too old to install from. */
export function summarise(
  { name, settings }: Repository,
  { index, state, advanced }: Synchronised,
): Effect.Effect<Refreshed> {
  return Effect.gen(function* () {
    const stale = staleness(yield* Clock.currentTimeMillis, state, settings)
    if (stale !== undefined) yield* warn("stale", `repository ${name} is stale: ${stale}`)
    const { index_version, generated_at, packages } = index
    return { name, changed: advanced, index_version, generated_at, packages: packages.length }
  })
}

/** The usual advice to refresh is no help when that is what failed. */
function afterRefresh(error: PeipkgError): PeipkgError {
  if (!error.hint.includes("peipkg refresh")) return error
  const hint =
    error.code === "response-too-large"
      ? "If the size is right, raise the limit in settings.toml."
      : "Check its address and keys with `peipkg repo list`. Try again later, or tell its publisher."
  return error.with({ hint })
}

/** On failure the previous trust stays, less any key that a verified descriptor revoked. */
export function refreshRepository(name: string): Effect.Effect<Refreshed, PeipkgError, Reaching> {
  return Effect.gen(function* () {
    const repository = yield* loadRepository(name)
    const { file, state, settings } = repository
    if (!settings.enabled) {
      const hint = "Take `enabled = false` out of settings.toml once it can be trusted again."
      return yield* Effect.fail(
        new RepositoryError("repository-unusable", `repository ${name} is disabled`, { hint }),
      )
    }
    yield* warnOfWeaknesses(repository)
    if (state.insecure === false && file.allow_insecure_transport) {
      yield* record("peipkg.config-change", {
        repo: name,
        reason: "allow_insecure_transport: false -> true, by an edit of the file",
      })
    }
    const result = yield* synchronise(repository).pipe(
      Effect.mapError(afterRefresh),
      about(`repository ${name}`),
    )
    yield* withStore((store) => adopt(store, name, result))
    const reason = `index version ${result.index.index_version}${result.advanced ? "" : ", unchanged"}`
    yield* record("peipkg.refresh", { repo: name, reason })
    return yield* summarise(repository, result)
  }).pipe(locked, recordFailure("peipkg.refresh", { repo: name }))
}
