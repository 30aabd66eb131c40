import { Store, unfinishedTransactions } from "@peipkg/store"
import { expect, test } from "vitest"
import { crashStates } from "./testing/crashes.ts"
import { restore } from "./testing/image.ts"
import { failingAt, instrument, PLAIN_RENAME } from "./testing/instrument.ts"
import { mixedTransaction, recoverOn, stateOf } from "./testing/scenario.ts"

/** Which state a root must end in: the database's commit decides. */
function destinyOf(scenario) {
  const version = new Store(scenario.root).read(
    (db) => db.get("SELECT version FROM package WHERE name = 'aa'").version,
  )
  return version === "1-1" ? scenario.old : scenario.new
}

async function expectRecovery(
  scenario,
  label,
  store = new Store(scenario.root),
  resolution = undefined,
) {
  const destiny = destinyOf(scenario)
  expect((await recoverOn(store, resolution)).error, label).toBeUndefined()
  expect(stateOf(scenario.root), label).toBe(destiny)
}

test("a failure at any operation leaves the old state, or after the commit the new", async ({
  annotate,
}) => {
  const scenario = await mixedTransaction()
  const { root, image, run } = scenario
  expect(scenario.new).not.toBe(scenario.old)
  let at = 0
  for (; ; at++) {
    restore(root, image)
    const probe = failingAt(root, at)
    const { error } = await run(probe.store)
    if (probe.fired === undefined) break
    const label = `operation ${at}, ${probe.fired}`
    if (error === undefined) {
      expect(destinyOf(scenario), label).toBe(scenario.new)
      await expectRecovery(scenario, label)
    } else {
      expect(["io-error", "database-failed"], label).toContain(error.code)
      expect(stateOf(root), label).toBe(scenario.old)
    }
  }
  await annotate(`${at} operations failed in turn`)
})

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

test("the same holds where rename cannot exchange", async () => {
  const scenario = await mixedTransaction()
  const { states } = await crashStates(scenario.root, scenario.image, scenario.run, PLAIN_RENAME)
  expect(stateOf(scenario.root)).toBe(scenario.new)
  for (const [i, state] of states.entries()) {
    restore(scenario.root, state)
    await expectRecovery(
      scenario,
      `state ${i}`,
      instrument(scenario.root, { overrides: PLAIN_RENAME }),
    )
  }
})

test("a replaced path is never absent", async () => {
  const { root, image, run } = await mixedTransaction()
  const paths = [...image.keys()].filter((path) =>
    /^(etc\/plain|opt\/(\w+-to-\w+|moves|unowned))$/.test(path),
  )
  expect(paths).toHaveLength(9)
  for (const state of (await crashStates(root, image, run)).states)
    expect(paths.filter((path) => !state.has(path))).toEqual([])
})
