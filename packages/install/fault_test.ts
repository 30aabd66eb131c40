import { expect, test } from "vitest"
import { crashStates } from "./testing/crashes.ts"
import { destinyOf, expectRecovery } from "./testing/endings.ts"
import { restore } from "./testing/image.ts"
import { failingAt, instrument, PLAIN_RENAME } from "./testing/instrument.ts"
import { mixedTransaction, stateOf } from "./testing/scenario.ts"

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

test.each([
  ["can", {}],
  ["cannot", PLAIN_RENAME],
])("a crash at any operation ends old or new, where rename %s exchange", async (_, overrides) => {
  const scenario = await mixedTransaction()
  const { states } = await crashStates(scenario.root, scenario.image, scenario.run, overrides)
  expect(stateOf(scenario.root)).toBe(scenario.new)
  for (const [i, state] of states.entries()) {
    restore(scenario.root, state)
    await expectRecovery(scenario, `state ${i}`, instrument(scenario.root, { overrides }))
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
