import { warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import * as Effect from "effect/Effect"
import type { Origin } from "./documents.ts"
import { basesOf, type Repository } from "./repository.ts"

/** A CDN may serve a document and its signature from different publications for a moment. */
const MIXED = ["signature-invalid", "signature-unknown-key", "signature-key-revoked"]
const REFETCH_MILLISECONDS = [100, 400]

/** Tries each source in turn. If all fail, the first one's failure is the one reported. */
export function firstSuccess<Source, A, R>(
  [first, ...rest]: readonly Source[],
  use: (source: Source) => Effect.Effect<A, PeipkgError, R>,
): Effect.Effect<A, PeipkgError, R> {
  return Effect.catch(use(first!), (error) => {
    if (rest.length === 0) return Effect.fail(error)
    const next = Effect.andThen(
      warn("trying-mirror", `${error.message}; trying a mirror`),
      firstSuccess(rest, use),
    )
    return Effect.mapError(next, () => error)
  })
}

/** Fetches and verifies signed documents from the repository or, failing that, from a mirror. */
export function fromAnyOrigin<A, R>(
  repository: Repository,
  use: (origin: Origin) => Effect.Effect<A, PeipkgError, R>,
): Effect.Effect<A, PeipkgError, R> {
  const from = (base: string, tries: number): Effect.Effect<A, PeipkgError, R> =>
    Effect.catch(use({ repository, base, fresh: tries > 0 }), (error) => {
      const pause = REFETCH_MILLISECONDS[tries]
      if (pause === undefined || !MIXED.includes(error.code) || base.startsWith("file:"))
        return Effect.fail(error)
      return Effect.andThen(Effect.sleep(pause), from(base, tries + 1))
    })
  return firstSuccess(basesOf(repository), (base) => from(base, 0))
}
