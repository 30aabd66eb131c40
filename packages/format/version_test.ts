import { readFileSync } from "node:fs"
import { thrown } from "@peipkg/test/errors"
import { fuzz } from "@peipkg/test/fuzz"
import { hasVectors, vector } from "@peipkg/test/needs"
import fc from "fast-check"
import { describe, expect, test } from "vitest"
import { parseConstraint, satisfies } from "./constraint.ts"
import { isPackageName } from "./identity.ts"
import { compareVersions, parseVersion, sortByVersion } from "./version.ts"

const rows = (file) =>
  readFileSync(vector("interop", file), "utf8")
    .trimEnd()
    .split("\n")
    .map((line) => line.split("\t"))

describe.skipIf(!hasVectors())("agreement with the Go tools", () => {
  test("every version pair", () => {
    const pairs = rows("versions.tsv")
    expect(pairs.map(([a, b]) => [a, b, String(compareVersions(a, b))])).toEqual(pairs)
  })
  test("every constraint", () => {
    const cases = rows("constraints.tsv")
    expect(cases.map(([v, c]) => [v, c, String(satisfies(v, c))])).toEqual(cases)
  })
})

test.each(["", "1.0", "1.0-0", "1.0-01", "01:1-1", ":1-1", ".1-1", "1_0-1", "1 -1", "1-1\n"])(
  "%j is no version",
  (text) => expect(thrown(() => parseVersion(text)).code).toBe("version-invalid"),
)

test.each(["", ">=", ">= 1,", "== 1", "~> 1", "1 2"])("%j is no constraint", (text) => {
  expect(thrown(() => parseConstraint(text)).code).toBe("constraint-invalid")
})

test("names", () => {
  expect(["ab", "libstdc++", "g++-12", "a.b", "a".repeat(64)].every(isPackageName)).toBe(true)
  const bad = ["a", "Ab", "a_b", "-a", "+a", "a-", "a--b", "a.-b", "ab\n", "a".repeat(65)]
  expect(bad.filter(isPackageName)).toEqual([])
})

test("sorting ignores the input's order, although comparison is not transitive", () => {
  const items = ["1.0~foo-1", "1.0-1", "1.0.foo-1", "1.00-1", "2-1"].map((version) => ({ version }))
  fc.assert(
    fc.property(fc.shuffledSubarray(items, { minLength: items.length }), (shuffled) => {
      expect(sortByVersion(shuffled)).toEqual(sortByVersion(items))
    }),
    { seed: 2 },
  )
})

test("fuzz: versions and constraints", () => {
  const { accepted, refused } = fuzz(["2:1.0~rc.1+b-3", "10.2-1"], (bytes) => {
    expect(compareVersions(parseVersion(`${bytes}`), `${bytes}`)).toBe(0)
  })
  expect(Math.min(accepted, refused)).toBeGreaterThan(0)
  expect(
    fuzz([">= 1.0, != 2:3-1"], (bytes) => satisfies("1-1", `${bytes}`)).refused,
  ).toBeGreaterThan(0)
})
