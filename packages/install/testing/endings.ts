import { Store } from "@peipkg/store"
import { expect } from "vitest"
import { recoverOn, stateOf } from "./scenario.ts"

/** Which state a root must end in: the database's commit decides. */
export function destinyOf(scenario) {
  const version = new Store(scenario.root).read(
    (db) => db.get("SELECT version FROM package WHERE name = 'aa'").version,
  )
  return version === "1-1" ? scenario.old : scenario.new
}

export async function expectRecovery(
  scenario,
  label,
  store = new Store(scenario.root),
  resolution = undefined,
) {
  const destiny = destinyOf(scenario)
  expect((await recoverOn(store, resolution)).error, label).toBeUndefined()
  expect(stateOf(scenario.root), label).toBe(destiny)
}
