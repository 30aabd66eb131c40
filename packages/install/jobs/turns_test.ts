import { setImmediate as settle } from "node:timers/promises"
import { expect, test } from "vitest"
import { inTurns } from "./turns.ts"

/** Gives tasks of these efforts their turns. `running` has the lane of each that has begun and not ended. */
async function submit(workers, efforts) {
  const [inTurn, running, ends] = [inTurns(workers), new Map(), new Map()]
  for (const effort of efforts) {
    const task = (lane) => {
      running.set(effort, lane)
      return new Promise((_, fail) => ends.set(effort, fail))
    }
    inTurn(effort, task).catch(() => {})
  }
  await settle()
  async function end(effort) {
    running.delete(effort)
    ends.get(effort)()
    await settle()
  }
  return { now: () => Object.fromEntries(running), end }
}

test("the largest tasks go first, and a large one waits for whichever lane is free first", async () => {
  const { now, end } = await submit(1, [1, 90, 100, 80])
  expect(now()).toEqual({ 100: "worker", 90: "main" })
  await end(90)
  expect(now()).toEqual({ 100: "worker", 80: "main" })
  await end(100)
  expect(now()).toEqual({ 80: "main", 1: "worker" })
})

test("while much is left, each worker has one more task in hand", async () => {
  const { now } = await submit(
    2,
    Array.from({ length: 20 }, (_, i) => 100 + i),
  )
  expect(now()).toEqual({ 119: "worker", 118: "worker", 117: "main", 116: "worker", 115: "worker" })
})

test("without workers, the main thread takes one task at a time", async () => {
  const { now, end } = await submit(0, [1, 2])
  expect(now()).toEqual({ 2: "main" })
  await end(2)
  expect(now()).toEqual({ 1: "main" })
})
