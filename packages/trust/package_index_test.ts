import { DEFAULT_LIMITS as LIMITS, parseJson } from "@peipkg/format"
import { thrown } from "@peipkg/test/errors"
import fc from "fast-check"
import { expect, test } from "vitest"
import { entriesOf, IndexTable, parseIndex, parseIndexLeniently, tabulate } from "./mod.ts"

const ARCHIVE = { kind: "archive", repo: "r" }
const HEADER = {
  schema_version: 1,
  ...ARCHIVE,
  index_version: 1,
  generated_at: "2026-12-01T00:00:00Z",
}
const entry = (name, fields) => ({
  name,
  version: "1-1",
  architecture: "noarch",
  dependencies: [],
  conflicts: [],
  size_compressed: 1,
  size_installed: 1,
  hash: { algorithm: "sha256", value: "0".repeat(64) },
  url: "/p",
  ...fields,
})
const bytesOf = (packages, space) =>
  Buffer.from(JSON.stringify({ ...HEADER, packages }, null, space))
const lookUp = (bytes) =>
  entriesOf(
    (start, end) => bytes.subarray(start, end),
    new IndexTable(tabulate(bytes, "", ARCHIVE, LIMITS)),
    LIMITS,
  )

test("every look-up through the table agrees with a search of the whole index", () => {
  const NAMES = ["a+", "aa", "aa-b", "aa.b", "aab", "zz"]
  const text = fc.string({ unit: fc.constantFrom(...'aA1 é—İ?#"\\],{'), maxLength: 6 })
  const relations = fc.subarray(NAMES).map((names) => names.map((name) => ({ name })))
  const fields = fc.record({
    description: text,
    provides: relations,
    replaces: relations,
    hash: fc
      .constantFrom("1", "2")
      .map((last) => ({ algorithm: "sha256", value: last.padStart(64, "0") })),
    url: fc.constantFrom("/p", "/p", "/p", "/p", 5),
  })
  const packages = fc
    .array(fc.tuple(fc.nat(NAMES.length - 1), fields), { maxLength: 12 })
    .map((all) => all.sort(([a], [b]) => a - b).map(([i, own]) => entry(NAMES[i], own)))
  const property = fc.property(packages, text, fc.constantFrom(0, 2), (raw, term, space) => {
    const bytes = bytesOf(raw, space)
    const [entries, whole] = [lookUp(bytes), parseIndexLeniently(bytes, ARCHIVE, LIMITS)]
    const bad = new Set(raw.filter(({ url }) => url === 5).map(({ name }) => name))
    const where = (holds) => whole.packages.filter(holds)
    expect(whole.packages).toMatchObject(raw.filter(({ name }) => !bad.has(name)))
    expect(whole.spoiled.map((each) => each.raw)).toEqual(raw.filter(({ name }) => bad.has(name)))
    expect(entries.all()).toEqual(whole.packages)
    expect(entries.names()).toEqual([...new Set(whole.packages.map(({ name }) => name))])
    for (const name of [...NAMES, "", "a", "aa 1"]) {
      const has = (list) => list.some((each) => each.name === name)
      expect(entries.named(name)).toEqual(where((each) => has([each])))
      expect(entries.providing(name)).toEqual(where((each) => has(each.provides)))
      expect(entries.replacing(name)).toEqual(where((each) => has(each.replaces)))
      expect(entries.spoiled(name) !== undefined).toBe(bad.has(name))
    }
    const hash = "1".padStart(64, "0")
    expect(entries.withHash(hash)).toEqual(where((each) => each.hash.value === hash))
    for (const needle of [term, term.slice(0, 1), "b"]) {
      const matches = ({ name, description, provides }) =>
        [name, description, ...provides.map((each) => each.name)].some((each) =>
          each.toLowerCase().includes(needle.toLowerCase()),
        )
      expect(entries.search(needle)).toEqual(where(matches))
    }
  })
  fc.assert(property, { seed: 1, numRuns: 100 })
})

test("reading entry by entry accepts no text that strict JSON refuses", () => {
  const sound = bytesOf([entry("aa", { description: '\\"],' }), entry("bb")]).toString()
  const succeeds = (read) => {
    try {
      return read() !== undefined
    } catch (error) {
      expect(error.code).toBeTypeOf("string")
      return false
    }
  }
  for (let at = 0; at <= sound.length; at++) {
    const edits = [...'[]{},"\\'].map((put) => sound.slice(0, at) + put + sound.slice(at))
    for (const text of [...edits, sound.slice(0, at), sound.slice(0, at) + sound.slice(at + 1)]) {
      const bytes = Buffer.from(text)
      if (succeeds(() => parseJson(bytes, "it"))) continue
      expect(
        succeeds(() => parseIndexLeniently(bytes, ARCHIVE, LIMITS)),
        text,
      ).toBe(false)
    }
  }
})

test.each([
  ["json-duplicate-key", (text) => text.replace('"url"', '"url":"/q","url"')],
  ["json-duplicate-key", (text) => text.replace('"packages"', '"p\\u0061ckages":[],"packages"')],
  ["field-missing", (text) => text.replace('"packages"', '"other"')],
])("%s refuses the whole document", (code, bend) => {
  const bytes = Buffer.from(bend(bytesOf([entry("aa")]).toString()))
  expect(thrown(() => lookUp(bytes)).code).toBe(code)
})

test("the list is found under an escaped key, and not inside another field", () => {
  const text = bytesOf([entry("aa")]).toString()
  const bent = text.replace(
    '"packages"',
    '"x":{"packages":[1]},"y":["packages",[2]],"p\\u0061ckages"',
  )
  expect(lookUp(Buffer.from(bent)).names()).toEqual(["aa"])
})

test("a few entries without a name are passed over, but the strict parse loses none", () => {
  const bytes = bytesOf([null, entry("aa"), { name: 5 }])
  expect([lookUp(bytes).names(), lookUp(bytes).spoiledNames()]).toEqual([["aa"], [""]])
  expect(thrown(() => parseIndex(bytes, ARCHIVE, LIMITS)).message).toContain("packages[0]")
  expect(thrown(() => lookUp(bytesOf(Array(101).fill(0)))).code).toBe("field-type")
})

test("a table serves only the index and the limits that it was made for", () => {
  const table = tabulate(bytesOf([]), "d1", ARCHIVE, LIMITS)
  expect([
    IndexTable.isFor(table, "d1", LIMITS),
    IndexTable.isFor(table, "d2", LIMITS),
    IndexTable.isFor(table, "d1", { ...LIMITS, chunks: 1 }),
  ]).toEqual([true, false, false])
})
