import { hostname } from "node:os"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import {
  AuditError,
  AuditSink,
  authorise,
  Authoriser,
  offer,
  Operator,
  progress,
  record,
  recordFailure,
  Reporter,
} from "./mod.ts"
import { packages } from "./testing/events.ts"

/** Runs an effect, and gives its value or error with all that it recorded and reported. */
async function run(effect, { granted = false, emit } = {}) {
  const events = []
  const reports = []
  const result = await effect.pipe(
    Effect.catch(Effect.succeed),
    Effect.provideService(AuditSink, { emit: emit ?? ((e) => Effect.sync(() => events.push(e))) }),
    Effect.provideService(Operator, { identity: Effect.succeed("ada (uid 1000)") }),
    Effect.provideService(Authoriser, { decide: () => Effect.succeed(granted) }),
    Effect.provideService(Reporter, (report) => void reports.push(report)),
    Effect.runPromise,
  )
  return { result, events, reports }
}

const act = { kind: "downgrade", detail: "plum0 would go back" }

test("an event has every key, and no credentials", async () => {
  const fields = { packages: packages(2), reason: "from https://ada:secret@repo.test/" }
  expect((await run(record("peipkg.install", fields))).events).toEqual([
    {
      id: expect.stringMatching(/^[\da-f-]{36}$/),
      host: hostname(),
      root: "",
      type: "peipkg.install",
      origin_class: "peipkg",
      operator: "ada (uid 1000)",
      packages: packages(2),
      repo: "main",
      outcome: "success",
      reason: "from https://repo.test/",
      txn_id: 0,
      timestamp: expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/),
    },
  ])
})

test("a sink that dies only warns", async () => {
  const emit = () => Effect.die(new Error("gone"))
  const { result, reports } = await run(record("peipkg.refresh", {}), { emit })
  expect(result).toBeUndefined()
  expect(reports).toMatchObject([{ type: "warning", code: "audit-sink-failed" }])
})

test("a failure is recorded and passed on, and a success is not recorded", async () => {
  const error = new AuditError("authorisation-required", "no")
  const recorded = recordFailure("peipkg.repo-add", { repo: "main" })
  expect(await run(recorded(Effect.fail(error)))).toMatchObject({
    result: error,
    events: [{ outcome: "rejection", reason: "authorisation-required: no" }],
  })
  expect(await run(recorded(Effect.succeed(1)))).toMatchObject({ result: 1, events: [] })
})

test("authorise audits both answers, and a refusal names the flag", async () => {
  expect((await run(authorise(act), { granted: true })).events).toMatchObject([
    { type: "peipkg.authorisation", outcome: "success", reason: "downgrade: plum0 would go back" },
  ])
  const { result, events } = await run(authorise(act))
  expect(result.hint).toContain("--authorise downgrade")
  expect(events).toMatchObject([{ outcome: "rejection" }])
})

test("an offer is audited only when it is taken", async () => {
  expect(await run(offer(act))).toMatchObject({ result: false, events: [] })
  expect(await run(offer(act), { granted: true })).toMatchObject({ result: true, events: [{}] })
})

test("progress stays within its total and ends once", async () => {
  const { result: count, reports } = await run(progress("download", 10))
  for (const bytes of [4, -9, 4, 20, 1]) count(bytes)
  expect(reports.map(({ done }) => done)).toEqual([4, 0, 4, 10])
})
