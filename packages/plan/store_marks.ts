import { type AuditedPackage, record } from "@peipkg/audit"
import { type Marks, setMarks } from "@peipkg/store"
import { locked, query, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"

/** Where the events of a change of marks wait, from its commit until they are recorded. */
const UNAUDITED = "unaudited_marks"

interface MarkEvent {
  readonly packages: readonly AuditedPackage[]
  readonly reason: string
}

const recordAll = Effect.fn("recordAll")(function* (events: readonly MarkEvent[], remark = "") {
  for (const { packages, reason } of events)
    yield* record("peipkg.config-change", { packages, reason: reason + remark })
  yield* Effect.ignore(
    withStore((store) =>
      store.write((db) => db.run("DELETE FROM ext_meta WHERE key = ?", UNAUDITED)),
    ),
  )
})

const unaudited = query((db): MarkEvent[] => {
  const sql = "SELECT value FROM ext_meta WHERE key = ? AND json_valid(value)"
  return JSON.parse(db.get<{ value: string }>(sql, UNAUDITED)?.value ?? "[]")
})

/** Records what a crash kept {@link storeMarks} from recording, perhaps a second time. It locks only then. */
export const confirmMarks: Operation<void> = Effect.gen(function* () {
  if ((yield* unaudited).length === 0) return
  yield* locked(Effect.flatMap(unaudited, (events) => recordAll(events, "; confirmed by recovery")))
})

/** Changes marks or holds outside a transaction. Their events are in the same commit, so none is lost. */
export function storeMarks(
  marks: readonly (Marks & { readonly name: string })[],
  events: readonly MarkEvent[],
): Operation<void> {
  return Effect.gen(function* () {
    yield* confirmMarks
    yield* withStore((store) =>
      store.write((db) => {
        for (const each of marks) setMarks(db, each.name, each)
        db.run("REPLACE INTO ext_meta VALUES (?, ?)", UNAUDITED, JSON.stringify(events))
      }),
    )
    yield* recordAll(events)
  }).pipe(Effect.uninterruptible)
}
