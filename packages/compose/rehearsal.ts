import { tmpdir } from "node:os"
import { join } from "node:path"
import { AuditSink, type EventType } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import type { Operation } from "@peipkg/plan/call"
import type { Store } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { unprivileged } from "./image/unprivileged.ts"
import { scratchRoot } from "./scratch.ts"

/** The configuration, the database and the cached indexes: all that a plan is made from. */
function copyState(from: Store, to: Store): void {
  const buffer = new Uint8Array(2 ** 20)
  for (const place of ["config", "state", "cache"] as const) {
    using source = from.find(place)
    if (source === undefined) continue
    using copy = to.make(place)
    for (const name of source.list()) {
      const wanted = source.stat(name)?.type === "file" && name !== "lock" && !name.endsWith("-shm")
      if (wanted) copy.writeFile(name, source.pieces(name, buffer))
    }
  }
}

/**
 * Runs an operation on a copy of the root's state, where it may add repositories and change nothing.
 * What succeeds there did not happen, so only refusals of the `audited` types reach the real root's log.
 */
export function rehearse<A>(operation: Operation<A>, audited: readonly EventType[]): Operation<A> {
  return Effect.gen(function* () {
    const [store, sink] = [yield* Root, yield* AuditSink]
    const copy = yield* scratchRoot(join(tmpdir(), "peipkg-sync-"), unprivileged(store.sys))
    yield* attempt(() => copyState(store, copy))
    return yield* operation.pipe(
      Effect.provideService(Root, copy),
      Effect.provideService(AuditSink, {
        emit: (event) =>
          event.outcome === "rejection" && audited.includes(event.type)
            ? Effect.provideService(sink.emit({ ...event, root: store.root }), Root, store)
            : Effect.void,
      }),
    )
  }).pipe(Effect.scoped)
}
