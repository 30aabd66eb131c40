import { rejected } from "@peipkg/test/errors"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { allSinks, AuditError, jsonLinesSink } from "./mod.ts"
import { event } from "./testing/events.ts"

test("a JSON line is one safe line that reads back exactly", async () => {
  const lines = []
  const sent = event({ reason: "a\nb\u001b[2J\u007f\u009b\u2028\u202e\ud800 é" })
  await Effect.runPromise(jsonLinesSink((line) => lines.push(line)).emit(sent))
  expect(lines).toEqual([expect.stringMatching(/^[ -~é]+\n$/)])
  expect(JSON.parse(lines[0])).toEqual(sent)
})

test("a failure to append is typed", async () => {
  const sink = jsonLinesSink(() => {
    throw Object.assign(new Error("disk full"), { code: "ENOSPC" })
  })
  expect((await rejected(Effect.runPromise(sink.emit(event())))).code).toBe("no-space")
})

test("every sink gets the event intact, and their failures are combined", async () => {
  const [lines, sent] = [[], event()]
  const sink = allSinks([
    { emit: () => Effect.fail(new AuditError("audit-sink-failed", "refused")) },
    { emit: () => Effect.die(new Error("died")) },
    {
      emit: (received) => {
        received.packages.length = 0
        throw new Error("threw")
      },
    },
    jsonLinesSink((line) => lines.push(JSON.parse(line))),
  ])
  const error = await rejected(Effect.runPromise(sink.emit(sent)))
  expect(error).toMatchObject({ code: "audit-sink-failed", message: "refused; died; threw" })
  expect(lines).toEqual([sent])
})
