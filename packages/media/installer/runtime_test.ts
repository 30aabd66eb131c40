import * as Effect from "effect/Effect"
import * as FileSystem from "effect/FileSystem"
import { expect, test } from "vitest"
import { runtime } from "./runtime.ts"

test("a peipkg whose installer was not built says so", async () => {
  const empty = FileSystem.layerNoop({ exists: () => Effect.succeed(false) })
  const error = await Effect.runPromise(Effect.flip(Effect.provide(runtime, empty)))
  expect(error.code).toBe("installer-unavailable")
})
