import { thrown } from "@peipkg/test/errors"
import { expect, test } from "vitest"
import { resolve } from "./mod.ts"
import { input } from "./testing/notation.ts"

const times = (length, make) => Array.from({ length }, (_, i) => make(i))
const chain = times(50_000, (i) => `p${i} 1; needs p${i + 1}`)
const request = { install: ["p0"] }

test("a chain of 50,000 is installed and removed", () => {
  const packages = [...chain, "p50000 1"]
  const added = resolve(input({ available: packages, request })).operations
  expect([added.length, added[0].name]).toEqual([50_001, "p50000"])
  const removal = { remove: ["p50000"], cascade: true }
  const removed = resolve(input({ installed: packages, request: removal })).operations
  expect([removed.length, removed[0].name]).toEqual([50_001, "p0"])
})

test("a long explanation keeps both its ends", () => {
  const lines = thrown(() => resolve(input({ available: chain, request }))).message.split("\n")
  expect(lines).toHaveLength(42)
  expect(lines[2]).toBe("  p0 1-1 needs p1")
  expect(lines.at(-1)).toBe("  p49999 1-1 needs p50000, but nothing provides p50000")
})

test("independent dead ends do not multiply", () => {
  const installed = times(1000, (i) => [`app${i} 1; needs lib${i}<2`, `lib${i} 1`]).flat()
  const available = times(1000, (i) => [`app${i} 2; needs lib${i}<2`, `lib${i} 2`]).flat()
  const problem = input({ installed, available, request: { upgrade: "all" } })
  const { operations, warnings } = resolve({ ...problem, maxSteps: 1_000_000 })
  expect([operations.length, warnings.length]).toEqual([1000, 1000])
})

test("a hopeless search is capped", () => {
  const seats = (i) => times(13, (j) => `s${i}x${j} 1; provides p${i} h${j}; conflicts h${j}`)
  const available = times(14, seats).flat()
  const problem = input({ available, request: { install: times(14, (i) => `p${i}`) } })
  expect(thrown(() => resolve({ ...problem, maxSteps: 500_000 })).code).toBe("resolve-too-complex")
})

test("packages that are never looked at are never parsed", () => {
  const available = ["p0 1", "junk ?!; needs p0>=?!", "junk !?; conflicts other<?!"]
  expect(resolve(input({ available, request })).operations).toHaveLength(1)
})

test("the work of an upgrade grows in step with the system", () => {
  const system = (size, version) =>
    times(size, (i) => {
      const needs = i === 0 ? "" : `; needs p0>=${version} p${i >> 1} v${(i - 1) >> 2}`
      // One in a hundred cannot move.
      return `p${i} ${version}${needs}${i % 100 === 99 && version === 2 ? " gone" : ""}; provides v${i}`
    })
  for (const size of [500, 50_000]) {
    const request = { upgrade: "all" }
    const problem = input({ installed: system(size, 1), available: system(size, 2), request })
    const { operations, keptBack } = resolve({ ...problem, maxSteps: 2500 * size })
    expect([operations.length, keptBack.length]).toEqual([size * 0.99, size * 0.01])
  }
})

test.each([
  ["by name", (i) => i],
  ["against it", (i) => 9999 - i],
])("cycles that are met %s do not multiply the work of an upgrade", (_, number) => {
  const pairs = (make) => times(1000, (i) => make(String(number(i)).padStart(4, "0"))).flat()
  const next = (n) => String(Number(n) + number(1) - number(0)).padStart(4, "0")
  const installed = pairs((n) => [`a${n} 1`, `b${n} 1`, `c${n} 1`])
  const available = pairs((n) => [
    `a${n} 2; needs b${n}>=2`,
    `b${n} 2; needs a${n}>=2`,
    `c${n} 2; needs a${next(n)}`,
  ])
  const problem = input({ installed, available, request: { upgrade: "all" } })
  const { operations, keptBack } = resolve({ ...problem, maxSteps: 3_000_000 })
  expect([operations.length, keptBack.length]).toEqual([999, 2001])
})
