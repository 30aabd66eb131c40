import { receiveMessageOnPort, Worker } from "node:worker_threads"
import { Store, unfinishedTransactions } from "@peipkg/store"
import { expect, test } from "vitest"
import { ThreadPool } from "./jobs/threads.ts"
import { crashStates, powerLossStates } from "./testing/crashes.ts"
import { restore } from "./testing/image.ts"
import { mixedTransaction, recoverOn, stateOf } from "./testing/scenario.ts"

/** The first state that does not recover to old or new, searching from the end. */
async function firstTorn(scenario, states) {
  for (const state of states.toReversed()) {
    restore(scenario.root, state)
    await recoverOn(new Store(scenario.root))
    const ending = stateOf(scenario.root)
    if (ending !== scenario.old && ending !== scenario.new) return ending
  }
  return undefined
}

/** The root as a crash just before the commit leaves it. */
async function fullyApplied({ root, image, run }) {
  return (await crashStates(root, image, run)).states.findLast((state) => {
    restore(root, state)
    return new Store(root).read(unfinishedTransactions).some(({ committed }) => !committed)
  })
}

/** The transaction, with its packages staged by two workers whose changes are heard of. */
function onThreads({ root, image, run }) {
  const ports = []
  const pool = new ThreadPool(2, (options) => {
    const { port1, port2: changes } = new MessageChannel()
    ports.push(port1)
    const file = new URL("./testing/watched_worker.ts", import.meta.url)
    return new Worker(file, { ...options, workerData: { root, changes }, transferList: [changes] })
  })
  function* elsewhere() {
    for (const port of ports)
      for (let next; (next = receiveMessageOnPort(port));) yield next.message
  }
  async function work(store) {
    const outcome = await run(store, pool)
    expect([outcome.error, ports.length > 0]).toEqual([undefined, true])
  }
  return [image, work, elsewhere]
}

test.for([
  ["a transaction", 3, async (scenario) => [scenario.image, scenario.run]],
  ["a transaction on threads", 3, onThreads],
  ["a rollback", 2, async (scenario) => [await fullyApplied(scenario), recoverOn]],
])(
  "%s survives losing whatever was not flushed, and needs each of its %i flushes",
  async ([, count, setUp], { annotate }) => {
    const scenario = await mixedTransaction()
    const [image, work, elsewhere] = await setUp(scenario)
    const { states, flushes } = await powerLossStates(scenario.root, image, work, { elsewhere })
    expect(await firstTorn(scenario, states)).toBeUndefined()
    await annotate(`${states.length} states`)

    expect(flushes).toBe(count)
    for (let skipped = 0; skipped < flushes; skipped++) {
      const weakened = await powerLossStates(scenario.root, image, work, {
        elsewhere,
        skipFlush: skipped,
      })
      expect(await firstTorn(scenario, weakened.states), `without flush ${skipped}`).toBeDefined()
    }
  },
)

test("the database's commits are durable, as the model assumes", async () => {
  const store = new Store((await mixedTransaction()).root)
  using _lock = store.lock()
  const pragmas = store.write((db) => ({
    ...db.get("PRAGMA synchronous"),
    ...db.get("PRAGMA journal_mode"),
    ...db.get("PRAGMA foreign_keys"),
  }))
  expect(pragmas).toEqual({ synchronous: 2, journal_mode: "wal", foreign_keys: 1 })
})
