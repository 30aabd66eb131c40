import { thrown } from "@peipkg/test/errors"
import { expect, test, vi } from "vitest"
import {
  describeFinding,
  describeRights,
  parseDescriptor,
  parseSddl,
  reviewOverrides,
  toSddl,
  writeDescriptor,
} from "./mod.ts"

const STRANGER = "S-1-5-21-1-2-3-1001"
const ROOT = "O:SYG:SYD:(A;OICI;FA;;;BA)(A;OICI;FR;;;BU)"
const SHARED = `D:P(A;OICI;FA;;;BA)(A;OICI;FW;;;${STRANGER})`

const encode = (table) =>
  new Map(Object.entries(table).map(([path, sddl]) => [path, writeDescriptor(parseSddl(sddl))]))

/** A path that ends in `/` is a directory. */
function review(paths, { declared = {}, overridden = {}, disk = { "": ROOT }, allowlist = [] }) {
  const stored = encode(disk)
  const current = vi.fn((path) => stored.get(path))
  const entries = paths.map((path) => ({
    path: path.replace(/\/$/, ""),
    type: path.endsWith("/") ? "dir" : "file",
  }))
  const maps = { declared: encode(declared), overridden: encode(overridden) }
  return { ...reviewOverrides({ entries, ...maps, current, allowlist }), current }
}

test("nothing is read unless an override is involved", () => {
  for (const overridden of [{}, { "opt/a": SHARED }]) {
    const { findings, effective, current } = review(["opt/", "opt/ab/", "opt/ab/x"], { overridden })
    expect([findings, effective.size, current.mock.calls]).toEqual([[], 0, []])
  }
})

test("a declared override is shown with its rights and its difference", () => {
  const declared = { "etc/key": `D:(A;;FA;;;BA)(A;;GRGX;;;${STRANGER})` }
  const { findings, effective } = review(["etc/", "etc/key", "etc/other"], { declared })
  expect(findings.flatMap(describeFinding)).toEqual([
    "/etc/key: security descriptor declared by the package",
    "  owner SYSTEM (S-1-5-18)",
    "  allow Administrators (S-1-5-32-544): full control",
    `  allow ${STRANGER}: read, execute`,
    "  Against plain inheritance:",
    `    + allow ${STRANGER}: read, execute`,
    "    - allow Users (S-1-5-32-545): read",
    `  Not on the allowlist: ${STRANGER}`,
  ])
  expect(JSON.parse(JSON.stringify(findings))).toStrictEqual(findings)
  expect([...effective.keys()]).toEqual(["etc/key"])
  expect(toSddl(parseDescriptor(effective.get("etc/key")))).toBe(findings[0].sddl)
})

test.each([
  [`O:${STRANGER}`, true],
  [`D:(A;OICIIO;FR;;;${STRANGER})`, true],
  [`D:(XA;;FR;;;${STRANGER};0x61727478)`, true],
  [`D:(OA;;FR;5b49c569-6899-5ab2-cccf-f0abca2c0b6e;;${STRANGER})`, true],
  [`G:${STRANGER}D:(A;;FA;;;CG)`, true],
  [`G:${STRANGER}D:(A;;FA;;;BA)`, false],
  [`D:(D;;FA;;;${STRANGER})`, false],
  [`S:(AU;SA;FA;;;${STRANGER})`, false],
  ["O:BAD:(A;;FR;;;WD)(A;;FA;;;LS)", false],
])("%s gives an outsider rights: %s", (sddl, gives) => {
  const outside = (allowlist) =>
    review(["d/"], { declared: { d: sddl }, allowlist }).findings[0].outside
  expect(outside([])).toEqual(gives ? [STRANGER] : [])
  expect(outside([STRANGER.toLowerCase()])).toEqual([])
})

test.each(["S-1-5-80-1-2-3-4-5", "S-1-5-21-1-2-3-500", "S-1-5-32-999", "S-1-15-2-7"])(
  "%s is not on the default allowlist",
  (sid) => {
    expect(review(["f"], { declared: { f: `D:(A;;FR;;;${sid})` } }).findings[0].outside).toEqual([
      sid,
    ])
  },
)

test("an override with no DACL never leaves a file open to all", () => {
  const { findings } = review(["f"], { declared: { f: "O:BAD:NO_ACCESS_CONTROL" }, disk: {} })
  expect(findings[0].sddl).toBe("O:BAG:SYD:(A;;FA;;;SY)(A;;FA;;;BA)")
  expect(findings[0].difference).toEqual([expect.stringContaining("unknown")])
})

test("what another package's directory passes down is gated, at any depth", () => {
  const paths = ["opt/a/", "opt/a/x", "opt/a/b/", "opt/a/b/y"]
  const { findings, effective } = review(paths, { overridden: { "opt/a": SHARED } })
  expect(findings).toMatchObject([
    { path: "opt/a/x", origin: "inherited", from: "opt/a", count: 3, outside: [STRANGER] },
  ])
  expect(findings[0].difference).toContain(`+ allow ${STRANGER}: write`)
  expect([...effective.keys()]).toEqual(["opt/a/x", "opt/a/b", "opt/a/b/y"])
})

test("an override that looks like the default is still reported", () => {
  const { findings } = review(["d/f"], { overridden: { d: ROOT } })
  expect(findings).toMatchObject([{ origin: "inherited", difference: [], outside: [] }])
})

test("an override that asks to inherit answers for what it inherits", () => {
  const { findings } = review(["d/f"], { declared: { "d/f": "D:AR" }, overridden: { d: SHARED } })
  expect(findings).toMatchObject([{ origin: "declared", outside: [STRANGER] }])
})

test("an existing directory passes on what it has, and a new override replaces what it had", () => {
  const disk = { d: SHARED, "d/old": SHARED }
  const { findings } = review(["d/new", "d/old/", "d/old/f"], { overridden: { d: ROOT }, disk })
  expect(findings.map(({ path, outside }) => [path, outside])).toEqual([
    ["d/new", []],
    ["d/old/f", [STRANGER]],
  ])
})

test("an override is reviewed even if its entry is not listed", () => {
  const { findings } = review([], { declared: { d: SHARED }, overridden: { d: SHARED } })
  expect(findings[0].grants.at(-1)).toContain("also new files and directories inside")
})

test("100,000 heirs share one finding and one descriptor", () => {
  const paths = Array.from({ length: 100_000 }, (_, n) => `d/${n >> 3}/${n % 8 || ""}`)
  const { findings, effective, current } = review(paths, { overridden: { d: SHARED } })
  expect(findings).toMatchObject([{ count: 100_000 }])
  expect(new Set(effective.values()).size).toBe(1)
  expect(current).toHaveBeenCalledTimes(12_501)
})

test("a bad override names its path, and no path can write to the terminal", () => {
  const declared = new Map([["a\x1b", Uint8Array.of(1)]])
  const request = { entries: [], declared, overridden: new Map(), current() {}, allowlist: [] }
  expect(thrown(() => reviewOverrides(request))).toMatchObject({
    code: "sd-invalid",
    message: expect.stringMatching(/^\/a\\u001b: /),
  })
  const [finding] = review(["a\x1b"], { declared: { "a\x1b": ROOT } }).findings
  expect(describeFinding(finding).join()).not.toContain("\x1b")
})

test("rights are named for the type of object, and none is left out", () => {
  expect(describeRights(0x4_0206, "file")).toBe(
    "write data, append data, change permissions, 0x200",
  )
  expect(describeRights(0x26, "dir")).toBe("add files, add subdirectories, traverse")
})
