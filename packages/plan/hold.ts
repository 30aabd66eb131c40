import { locked, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type { Operation } from "./call.ts"
import { plainOperation } from "./operation.ts"
import { findInstalled, installedIn } from "./state.ts"
import { audited } from "./step.ts"
import { storeMarks } from "./store_marks.ts"

function setHeld(name: string, held: boolean): Operation<{ name: string; held: boolean }> {
  return Effect.gen(function* () {
    const found = yield* withStore((store) =>
      store.read((db) => findInstalled(installedIn(store, db), name)),
    )
    // A hold keeps security fixes out, so it is worth a record.
    const event = { packages: [audited(found)], reason: held ? "held" : "released" }
    yield* storeMarks([{ name, explicit: found.explicit, held }], [event])
    return { name, held }
  }).pipe(Effect.uninterruptible, locked)
}

export const hold = plainOperation({ name: Schema.String }, (name: string) => setHeld(name, true))
export const unhold = plainOperation({ name: Schema.String }, (name: string) =>
  setHeld(name, false),
)
