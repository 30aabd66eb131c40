import { thrown } from "@peipkg/test/errors"
import { expect, test } from "vitest"
import { BACKLOG_LIMIT } from "./backlog.ts"
import { parseEvent } from "./event.ts"
import { Backlog, deliver, enqueue } from "./mod.ts"
import { event } from "./testing/events.ts"

/** A sink that is `up` or not, with its backlog in memory. */
function feed() {
  const files = new Map()
  const folder = {
    list: () => [...files.keys()],
    read: (name) => files.get(name),
    write: (name, text) => files.set(name, text),
    remove: (name) => files.delete(name),
  }
  const state = { files, folder, backlog: new Backlog(folder, "a/b"), up: false, got: [] }
  const send = async (each) => (state.up ? state.got.push(each) : Promise.reject(new Error("down")))
  const emit = (txn_id) =>
    deliver("the sink", state.backlog, send, enqueue(state.backlog, event({ txn_id })))
  return Object.assign(state, { emit, numbers: () => state.got.map(({ txn_id }) => txn_id) })
}

test("what a sink missed comes first, in order", async () => {
  const sink = feed()
  for (let n = 1; n <= 11; n++) await sink.emit(n)
  expect(await sink.emit(12)).toEqual([
    { code: "audit-sink-failed", message: "down; 12 events wait for the next run" },
  ])
  sink.up = true
  expect(await sink.emit(13)).toEqual([])
  expect(sink.numbers()).toEqual(Array.from({ length: 13 }, (_, i) => i + 1))
  expect(sink.files.size).toBe(0)
})

test("past the bound the oldest go, and both the operator and the sink hear of it", async () => {
  const sink = feed()
  for (let n = 1; n < BACKLOG_LIMIT; n++) sink.backlog.add(event({ txn_id: n }))
  const codes = async (n) => (await sink.emit(n)).map(({ code }) => code)
  expect(await codes(BACKLOG_LIMIT)).toEqual(["audit-sink-failed"])
  for (const over of [1, 2, 3])
    expect(await codes(BACKLOG_LIMIT + over)).toContain("audit-events-dropped")
  sink.up = true
  await sink.emit(BACKLOG_LIMIT + 4)
  expect(sink.got).toHaveLength(BACKLOG_LIMIT + 1)
  expect(sink.got.filter((each) => "dropped_before" in each)).toMatchObject([
    { txn_id: 4, dropped_before: 3 },
  ])
})

test("a damaged file is counted and passed over", async () => {
  const sink = feed()
  await sink.emit(1)
  sink.files.set([...sink.files.keys()][0], '{"type":')
  sink.up = true
  expect(await sink.emit(2)).toMatchObject([{ code: "audit-events-dropped" }])
  expect([sink.got, sink.files.size]).toMatchObject([[{ txn_id: 2, dropped_before: 1 }], 0])
})

test("where nothing can be written, an event is still sent, or said to be lost", async () => {
  const sink = feed()
  sink.folder.write = () => {
    throw new Error("read-only")
  }
  expect((await sink.emit(1))[0].message).toContain("event is lost")
  sink.up = true
  expect([await sink.emit(2), sink.numbers()]).toEqual([[], [2]])
})

test("an earlier release's event is read, and anything else is refused", () => {
  const packages = [{ name: "a", version: "1-1", architecture: "noarch", repo: "" }]
  const old = JSON.stringify(event({ id: undefined, host: undefined, root: undefined, packages }))
  expect(parseEvent(old)).toMatchObject({ id: "", packages: [{ name: "a", hash: null }] })
  for (const text of ["", "null", "[]", '{"packages":[null]}']) {
    expect(thrown(() => parseEvent(text)).code).toBe("event-invalid")
  }
})
