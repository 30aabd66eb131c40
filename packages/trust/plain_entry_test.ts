import fc from "fast-check"
import { expect, test } from "vitest"
import { decodeBySchema } from "./index_entry.ts"
import { isPlainEntry } from "./plain_entry.ts"

const PLAIN = {
  name: "aa",
  version: "1-1",
  architecture: "noarch",
  description: "A — b",
  license: "MIT",
  homepage: "https://example.org/a?b=c",
  dependencies: [{ name: "bb", constraint: ">= 1" }, { name: "cc" }],
  optional_dependencies: [{ name: "dd" }],
  conflicts: [{ name: "ee" }],
  provides: [{ name: "ff", version: "1-1" }],
  replaces: [{ name: "gg" }],
  side_effects: ["ldconfig", "depmod"],
  size_compressed: 1,
  size_installed: 2,
  hash: { algorithm: "sha256", value: "a".repeat(64) },
  url: "/p",
  build: { timestamp: "2026-12-01T00:00:00Z", farm_id: "farm" },
  chunks: [{ hash: "b".repeat(64), size: 3 }],
}

const pathsOf = (value) =>
  typeof value === "object"
    ? Object.entries(value).flatMap(([key, each]) => [
        [key],
        ...pathsOf(each).map((rest) => [key, ...rest]),
      ])
    : []
const PATHS = [...pathsOf(PLAIN), ["extra"], ["dependencies", "0", "arch"], ["hash", "extra"]]
// prettier-ignore
const VALUES = [undefined, null, true, -1, 0.5, 2 ** 53, 7, "", " ", "a", "cc", "zz", "any", "A".repeat(64), "1", "2-1", "< 2", "depmod", "\n", "\u202e", "http://a..b/", "http://1.2.3.4.5/", "ftp://a/", [], [null], ["a"], {}, { name: "aa" }]

function bent(edits) {
  const entry = structuredClone(PLAIN)
  for (const [path, value] of edits) {
    const parent = path.slice(0, -1).reduce((object, key) => object?.[key], entry)
    if (
      typeof parent === "object" &&
      parent !== null &&
      !(Array.isArray(parent) && isNaN(path.at(-1)))
    )
      parent[path.at(-1)] = structuredClone(value)
  }
  return JSON.parse(JSON.stringify(entry))
}

/** Relations are compared as text with a manifest's, so the order of their keys counts too. */
function expectAgreement(raw) {
  if (!isPlainEntry(raw)) return
  const spell = (entry) =>
    Object.keys(entry)
      .sort()
      .map((key) => JSON.stringify([key, entry[key]]))
  expect(spell(decodeBySchema(raw, "it"))).toEqual(spell(raw))
}

test("an entry as publishers write it takes the short cut", () => {
  expect([PLAIN, bent([[["chunks"], undefined]])].map(isPlainEntry)).toEqual([true, true])
})

test("whatever takes the short cut, the Schema accepts unchanged", () => {
  for (const path of PATHS) for (const value of VALUES) expectAgreement(bent([[path, value]]))
  const edits = fc.array(fc.tuple(fc.constantFrom(...PATHS), fc.constantFrom(...VALUES)), {
    maxLength: 3,
  })
  fc.assert(
    fc.property(edits, (each) => expectAgreement(bent(each))),
    { seed: 1, numRuns: 500 },
  )
})
