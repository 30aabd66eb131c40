import { record } from "@peipkg/audit"
import { setMarks } from "@peipkg/store"
import { locked, withStore } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type { Operation } from "./call.ts"
import { plainOperation } from "./operation.ts"
import { findInstalled, installedIn } from "./state.ts"
import { audited } from "./step.ts"

function setHeld(name: string, held: boolean): Operation<{ name: string; held: boolean }> {
  return Effect.gen(function* () {
    const found = yield* withStore((store) => {
      const installed = store.read((db) => installedIn(store, db))
      const found = findInstalled(installed, name)
      store.write((db) => setMarks(db, name, { explicit: found.explicit, held }))
      return found
    })
    // A hold keeps security fixes out, so it is worth a record.
    const reason = held ? "held" : "released"
    yield* record("peipkg.config-change", { packages: [audited(found)], reason })
    return { name, held }
  }).pipe(Effect.uninterruptible, locked)
}

export const hold = plainOperation({ name: Schema.String }, (name: string) => setHeld(name, true))
export const unhold = plainOperation({ name: Schema.String }, (name: string) =>
  setHeld(name, false),
)
