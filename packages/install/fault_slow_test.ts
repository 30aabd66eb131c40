import { Store, unfinishedTransactions } from "@peipkg/store"
import { expect, test } from "vitest"
import { crashStates } from "./testing/crashes.ts"
import { expectRecovery } from "./testing/endings.ts"
import { restore } from "./testing/image.ts"
import { failingAt } from "./testing/instrument.ts"
import { mixedTransaction, recoverOn, stateOf } from "./testing/scenario.ts"

test("a crash at any operation, and at any operation of its recovery, ends old or new", async ({
  annotate,
}) => {
  const scenario = await mixedTransaction()
  const { root, image, run } = scenario
  const first = await crashStates(root, image, run)
  const total = { operations: 0, states: 0 }
  const endings = new Set()
  for (const [i, state] of first.states.entries()) {
    const second = await crashStates(root, state, (store) =>
      expectRecovery(scenario, `state ${i}`, store),
    )
    endings.add(stateOf(root))
    for (const [j, nested] of second.states.entries()) {
      restore(root, nested)
      await expectRecovery(scenario, `state ${i}, then ${j}`)
    }
    total.operations += second.operations
    total.states += second.states.length
  }
  expect(endings).toEqual(new Set([scenario.old, scenario.new]))
  await annotate(
    `${first.operations} operations, ${first.states.length} states; recoveries: ${total.operations} operations, ${total.states} states`,
  )
})

test("a failure at any operation of a recovery leaves it possible to finish", async ({
  annotate,
}) => {
  const scenario = await mixedTransaction()
  const { root, image, run } = scenario
  // The last state of the staging and of the renaming, and the first after the commit, have most to do.
  const phases = Map.groupBy((await crashStates(root, image, run)).states, (state) => {
    restore(root, state)
    const [unfinished] = new Store(root).read(unfinishedTransactions)
    return (
      unfinished &&
      (unfinished.committed ? "committed" : unfinished.applying ? "applying" : "staging")
    )
  })
  let total = 0
  for (const state of [
    phases.get("staging").at(-1),
    phases.get("applying").at(-1),
    phases.get("committed")[0],
  ]) {
    for (let at = 0; ; at++, total++) {
      restore(root, state)
      const probe = failingAt(root, at)
      await recoverOn(probe.store)
      if (probe.fired === undefined) break
      await expectRecovery(scenario, `operation ${at}, ${probe.fired}`, undefined, "rollback")
    }
  }
  await annotate(`${total} operations failed in turn`)
})
