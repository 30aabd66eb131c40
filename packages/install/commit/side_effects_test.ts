import { readFileSync } from "node:fs"
import { Reporter } from "@peipkg/audit"
import { Store } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import { scratch } from "@peipkg/test/scratch"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { effectsOf, runSideEffects } from "./side_effects.ts"
import { hostTools, MaintenanceTools } from "./tools.ts"

test("a tool runs with a cleared environment and no input, and its failure is told", async () => {
  const log = `${scratch()}/log`
  await hostTools.run("/bin/sh", ["-c", 'tr "\\0" " " </proc/$$/environ >"$0"; cat >>"$0"', log])
  expect(readFileSync(log, "utf8")).toBe("LANG=C LC_ALL=C PATH=/usr/bin ")
  await expect(hostTools.run("/bin/sh", ["-c", "echo broken >&2; exit 3"])).rejects.toThrow(
    "ended with 3: broken",
  )
  expect([hostTools.find("env"), hostTools.find("vitest")]).toEqual(["/usr/bin/env", undefined])
})

test("depmod runs once for each kernel whose modules changed", () => {
  const changed = ["6.1/a.ko", "6.1/b.ko.zst", "6.2/a.ko", "6.3/README"].map((path) => ({
    type: "file",
    path: `usr/lib/modules/${path}`,
  }))
  expect(effectsOf(["depmod"], changed).map(({ argument }) => argument)).toEqual(["6.1", "6.2"])
})

test.each([
  ["/", [["/usr/bin/ldconfig"], ["/usr/bin/mandb", "-q"]], []],
  ["/elsewhere", [], ["side-effect-deferred", "side-effect-deferred"]],
])(
  "on the root %s, an unconfigured system's tools are run or deferred",
  async (root, expected, warnings) => {
    const [real, calls, codes] = [new Store(scratch()), [], []]
    const owed = ["ldconfig", "man-db"].map((effect) => ({ effect, argument: "" }))
    // It only claims to be that root: nothing outside the scratch folder is opened or run.
    const sys = { ...real.sys, openRoot: () => real.sys.openRoot(real.root) }
    const store = { root, sys, read: () => owed, write() {} }
    const tools = {
      find: (program) => `/usr/bin/${program}`,
      run: async (path, args) => void calls.push([path, ...args]),
    }
    await runSideEffects(owed).pipe(
      Effect.provideService(Root, store),
      Effect.provideService(MaintenanceTools, tools),
      Effect.provideService(Reporter, ({ code }) => codes.push(code)),
      Effect.runPromise,
    )
    expect([calls, codes]).toEqual([expected, warnings])
  },
)
