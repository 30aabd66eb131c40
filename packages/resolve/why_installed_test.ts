import { thrown } from "@peipkg/test/errors"
import { expect, test } from "vitest"
import { whyInstalled } from "./mod.ts"
import { pkg } from "./testing/notation.ts"

const installed = [
  "app 1; needs mid",
  "idle 1 auto; needs loop",
  "lib 1 auto; provides ssl=3",
  "loop 1 auto; needs idle",
  "mid 1 auto; needs lib",
  "old 1; needs ssl<3",
  "tool 1; needs mid ssl",
].map(pkg)

test("gives the shortest chain from each explicit package", () => {
  expect(whyInstalled("lib", installed)).toEqual({
    explicit: false,
    chains: [
      ["tool", "lib"],
      ["app", "mid", "lib"],
    ],
  })
})

test("tells an explicit package from an unneeded one", () => {
  expect(whyInstalled("app", installed)).toEqual({ explicit: true, chains: [] })
  expect(whyInstalled("idle", installed)).toEqual({ explicit: false, chains: [] })
})

test("gives at most twenty chains", () => {
  const many = Array.from({ length: 50 }, (_, i) => pkg(`user${i} 1; needs lib`))
  expect(whyInstalled("lib", [...installed, ...many]).chains).toHaveLength(20)
})

test("refuses a name that is not installed", () => {
  expect(thrown(() => whyInstalled("gone", installed)).code).toBe("package-not-installed")
})
