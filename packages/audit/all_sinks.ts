import { messageOf } from "@peipkg/errors"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import { AuditError } from "./errors.ts"
import type { AuditSink } from "./sink.ts"

/** Gives each event to every sink at once, whatever becomes of the others. Failures are combined. */
export function allSinks(sinks: readonly AuditSink["Service"][]): AuditSink["Service"] {
  return {
    emit: (event) =>
      Effect.gen(function* () {
        // Each gets its own copy, so that none can change what another records.
        const exits = yield* Effect.forEach(
          sinks,
          (sink) => Effect.exit(Effect.suspend(() => sink.emit(structuredClone(event)))),
          { concurrency: "unbounded" },
        )
        const causes = exits
          .filter(Exit.isFailure)
          .map(({ cause }) => messageOf(Cause.squash(cause)))
        if (causes.length > 0)
          yield* Effect.fail(new AuditError("audit-sink-failed", causes.join("; ")))
      }),
  }
}
