import type { PeipkgError } from "@peipkg/errors"
import * as Effect from "effect/Effect"

const UNKNOWN = "Check the name, and the file's [[repository]] tables and local_packages."

/** The usual next steps name flags and verbs. Here the step is an edit of the file. */
const HINTS = new Map([
  ["anchor-missing", "Get the key's fingerprint from its publisher, and put it in trust_anchors."],
  ["insecure-transport", "Use an https:// address, or set allow_insecure_transport = true."],
  ["no-repositories", UNKNOWN],
  ["package-not-found", UNKNOWN],
])

export const withFileHints: <A, R>(
  effect: Effect.Effect<A, PeipkgError, R>,
) => Effect.Effect<A, PeipkgError, R> = Effect.mapError((error: PeipkgError) =>
  error.with({ hint: HINTS.get(error.code) }),
)
