import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import * as Effect from "effect/Effect"
import type { Scope } from "effect/Scope"

/** `using`, for an effect: what `open` gives is closed with the scope. */
export function holding<A extends Disposable>(open: () => A): Effect.Effect<A, PeipkgError, Scope> {
  return Effect.acquireRelease(attempt(open), (held) =>
    Effect.ignore(attempt(() => held[Symbol.dispose]())),
  )
}
