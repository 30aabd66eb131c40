import { readFileSync } from "node:fs"
import { thrown } from "@peipkg/test/errors"
import { fuzz } from "@peipkg/test/fuzz"
import { hasVectors, vector } from "@peipkg/test/needs"
import { describe, expect, test } from "vitest"
import {
  parseDescriptor,
  parseSddl,
  parseSid,
  readSid,
  toSddl,
  writeDescriptor,
  writeSid,
} from "./mod.ts"

const GUID = "5b49c569-6899-5ab2-cccf-f0abca2c0b6e"
const CANONICAL = [
  "O:SYG:BAD:PAI(A;OICI;FA;;;BA)(D;ID;0x6;;;S-1-5-21-1-2-3-1001)",
  "O:S-1-0x0001000000adD:",
  `D:AR(OA;CI;GRGX;${GUID};;CO)(OD;;SDRC;;${GUID};WD)`,
  "D:(XA;;FR;;;BU;0x61727478)(0x15;OI;;;;;0x01020304)",
  `G:BUS:P(AU;SAFA;FW;;;WD)(ML;;NWNR;;;HI)(RA;;;;;WD;0x${"00".repeat(16)})`,
]
const bytesOf = (sddl) => writeDescriptor(parseSddl(sddl))

describe.skipIf(!hasVectors())("against Samba", () => {
  test("every descriptor is read, written and spelt alike", () => {
    const { descriptors } = JSON.parse(readFileSync(vector("security-descriptors.json"), "utf8"))
    expect(descriptors).toHaveLength(60)
    for (const { id, sddl, base64, base64MinRevision, ...expected } of descriptors) {
      const sd = parseDescriptor(Buffer.from(base64, "base64"))
      for (const key of ["control", "owner", "group", "dacl", "sacl"]) {
        expect(sd[key] ?? null, `${id} ${key}`).toEqual(expected[key])
      }
      for (const same of [sd, parseSddl(sddl), parseSddl(toSddl(sd))]) {
        expect(Buffer.from(writeDescriptor(same)), id).toEqual(
          Buffer.from(base64MinRevision, "base64"),
        )
      }
    }
  })
})

test.each(CANONICAL)("%s survives a trip through bytes", (sddl) => {
  expect(toSddl(parseDescriptor(bytesOf(sddl)))).toBe(sddl)
})

test.each([
  [" o:sy\n d: (a;;fa;;;s-1-5-032-544) ", "O:SYD:(A;;FA;;;BA)"],
  [
    "D:(A;;CCDC;;;WD)(A;;16;;;WD)(A;;020;;;WD)O:BA",
    "O:BAD:(A;;0x3;;;WD)(A;;0x10;;;WD)(A;;0x10;;;WD)",
  ],
  ["O:SYD:NO_ACCESS_CONTROL", "O:SY"],
])("%j is another spelling of %s", (text, canonical) => {
  expect(toSddl(parseSddl(text))).toBe(canonical)
})

test.each([
  ["", "must start"],
  ["O:SYO:BA", "twice"],
  ["O:XX", "not a SID"],
  ["D:(A;;FA;;;BA", "not a list"],
  ["D:(A;;FA;;BA)", "six fields"],
  ["D:(Q;;FA;;;BA)", "type of ACE"],
  ["D:(A;ZZ;FA;;;BA)", "ACE flag"],
  ["D:(A;;FAX;;;BA)", "not a right"],
  ["D:(A;;0x100000000;;;BA)", "32-bit"],
  ["D:(A;;0x2000000;;;BA)", "MAXIMUM_ALLOWED"],
  [`D:(A;;FA;${GUID};;BA)`, "no GUID"],
  ["D:(XA;;FA;;;BA;(@User.x==1))", "condition"],
  [`D:${"(A;;FA;;;BA)".repeat(3000)}`, "longer than"],
])("bad SDDL %#", (text, why) => {
  const error = thrown(() => parseSddl(text))
  expect(error.code).toBe("sddl-invalid")
  expect(error.message).toContain(why)
})

// The owner is at 20, the DACL at 32, its one ACE at 40 and that ACE's SID at 48.
test.each([
  ["its revision", { 0: 2 }],
  ["self-relative", { 3: 0 }],
  ["present bit", { 2: 0 }],
  ["present bit", { 16: 0 }],
  ["out of bounds", { 4: 8 }],
  ["out of bounds", { 4: 200 }],
  ["overlaps", { 8: 20 }],
  ["SID has revision", { 20: 2 }],
  ["sub-authorities", { 21: 16 }],
  ["ACL is cut short", { 34: 200 }],
  ["fewer ACEs", { 36: 2 }],
  ["after its last ACE", { 36: 0 }],
  ["18 bytes long", { 42: 18 }],
  ["past the end", { 42: 24 }],
  ["MAXIMUM_ALLOWED", { 47: 2 }],
  ["reserved bits", { 47: 4 }],
  ["after its SID", { 49: 0 }],
  ["SID is cut short", { 49: 2 }],
  ["no claim", { 40: 0x12 }],
])("refuses bytes: %s %j", (why, changes) => {
  const error = thrown(() => parseDescriptor(Object.assign(bytesOf("O:SYD:(A;;FA;;;WD)"), changes)))
  expect(error.code).toBe("sd-invalid")
  expect(error.message).toContain(why)
})

test("trailing bytes pass, up to the size limit", () => {
  const padded = (length) => Buffer.concat([bytesOf("O:SY")], length)
  expect(parseDescriptor(padded(65_535)).owner).toBe("S-1-5-18")
  expect(thrown(() => parseDescriptor(padded(65_536))).code).toBe("sd-invalid")
})

test("SIDs have one spelling", () => {
  expect(parseSid("s-1-0x5-018")).toBe("S-1-5-18")
  expect(readSid(writeSid("S-1-4294967296-7"))).toEqual({ sid: "S-1-0x000100000000-7", size: 12 })
  for (const text of ["BA", "S-1-", "S-2-5", "S-1-5-4294967296", `S-1-5${"-1".repeat(16)}`]) {
    expect(thrown(() => parseSid(text)).code).toBe("sid-invalid")
  }
})

test("fuzz: a binary descriptor is refused, or can be written and spelt", () => {
  const { accepted, refused } = fuzz(CANONICAL.map(bytesOf), (bytes) => {
    const sd = parseDescriptor(bytes)
    expect(parseDescriptor(writeDescriptor(sd))).toEqual(sd)
    if (sd.dacl) expect(parseSddl(toSddl(sd)).dacl).toEqual(sd.dacl)
  })
  expect(Math.min(accepted, refused)).toBeGreaterThan(0)
})

test("fuzz: SDDL is refused, or means the same when it is written again", () => {
  const { accepted, refused } = fuzz(CANONICAL, (bytes) => {
    const sd = parseSddl(bytes.toString())
    if (sd.dacl) expect(parseSddl(toSddl(sd)).dacl).toEqual(sd.dacl)
  })
  expect(Math.min(accepted, refused)).toBeGreaterThan(0)
})
