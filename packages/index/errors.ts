import { defineError, type PeipkgError } from "@peipkg/errors"
import * as Effect from "effect/Effect"

export class RepositoryError extends defineError("RepositoryError", {
  "repository-not-found": "`peipkg repo list` shows the configured repositories.",
  "no-repositories": "Add one with `peipkg repo add NAME URL --anchor FINGERPRINT`.",
  "repository-unusable":
    "Run `peipkg refresh`. To do without the repository, run `peipkg repo set NAME enabled false`.",
  "mirror-conflict": "Choose another directory, or empty this one if nothing needs what it holds.",
  "mirror-impossible":
    "Ask its publisher for relative URLs, each leading to one file inside the repository.",
  "trust-declined": "Get the right fingerprint from the repository's publisher, then add it again.",
}) {}

/** Names the repository in a failure's message, and in the commands that its hint suggests. */
export function aboutRepository(
  name: string,
): <A, R>(effect: Effect.Effect<A, PeipkgError, R>) => Effect.Effect<A, PeipkgError, R> {
  return Effect.mapError((error: PeipkgError) => {
    const hint = error.hint.replace(/(?<=peipkg repo \w+ )NAME/g, name)
    return error.with({ hint }).about(`repository ${name}`)
  })
}
