import { recordFailure } from "@peipkg/audit"
import { call, type Operation } from "@peipkg/plan/call"
import { locked } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { checkBlobs } from "../blobs.ts"
import { blobsOf, documentsOf } from "../contents.ts"
import { openMedium } from "../medium.ts"
import type { MediumOptions } from "../options.ts"
import { askingAgeOnce } from "./age.ts"
import { attach, type Demands } from "./attach.ts"
import { mediumLayer } from "./serve.ts"

interface Use extends Demands {
  /** Whether the target keeps the medium's repositories and indexes, if the work succeeds. */
  readonly lasting: boolean
}

/** Runs `work` under the target's lock, with the medium as the only source. */
export function fromMedium<A>(
  directory: string,
  options: MediumOptions,
  use: Use,
  work: Operation<A>,
): Operation<A> {
  return Effect.gen(function* () {
    const medium = yield* openMedium(directory)
    const { contents } = medium
    const scope = yield* Scope.make()
    const attaching = Effect.andThen(
      // A repair reads only the packages that it needs, so damage elsewhere need not stop it.
      checkBlobs(medium, use.current ? blobsOf(contents) : documentsOf(contents)),
      Scope.provide(attach(contents, options, use), scope),
    )
    return yield* call({ signal: options.signal }, attaching).pipe(
      recordFailure("peipkg.transaction-failed", {}),
      Effect.andThen(work),
      Effect.onExit((exit) =>
        use.lasting && Exit.isSuccess(exit) ? Effect.void : Scope.close(scope, exit),
      ),
      Effect.provide(mediumLayer(medium)),
      askingAgeOnce,
      locked,
    )
  })
}
