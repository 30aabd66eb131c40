import { readFileSync } from "node:fs"
import { parseDescriptor, parseSddl, RIGHT } from "@peipkg/kacs"
import { hasVectors, vector } from "@peipkg/test/needs"
import { describe, expect, test } from "vitest"
import { accessCheck, maximumAllowed, user } from "./mod.ts"

describe.skipIf(!hasVectors())("against Samba", () => {
  test("all 300 checks agree", () => {
    const vectors = JSON.parse(readFileSync(vector("security-descriptors.json"), "utf8"))
    expect(vectors.accessChecks).toHaveLength(300)
    for (const check of vectors.accessChecks) {
      const { base64 } = vectors.descriptors.find(({ id }) => id === check.sd)
      const sd = parseDescriptor(Buffer.from(base64, "base64"))
      const token = { user: check.tokenSids[0], groups: check.tokenSids.slice(1) }
      expect({
        ...check,
        granted: accessCheck(sd, token, check.desired),
        maximumAllowed: maximumAllowed(sd, token),
      }).toEqual(check)
    }
  })
})

const { readData, writeData, writeOwner, accessSystemSecurity } = RIGHT
const denyOnly = { deny_only_groups: ["S-1-5-32-544"] }

test.each([
  ["no DACL allows all", "O:SY", {}, 0x1f01ff, true],
  ["an empty DACL allows nothing", "O:SYD:", {}, readData, false],
  ["a request for nothing succeeds", "O:SYD:", {}, 0, true],
  ["no owner fails", "D:(A;;FA;;;WD)", {}, 0, false],
  ["generic rights are mapped", "O:SYD:(A;;GR;;;BU)", {}, 0x8000_0000, true],
  ["no DACL opens the SACL", "O:SYD:(A;;0x1000000;;;WD)", {}, accessSystemSecurity, false],
  [
    "a privilege does",
    "O:SYD:",
    { privileges: ["SeSecurityPrivilege"] },
    accessSystemSecurity,
    true,
  ],
  [
    "ownership can be taken",
    "O:SYD:(D;;FA;;;WD)",
    { privileges: ["SeTakeOwnershipPrivilege"] },
    writeOwner,
    true,
  ],
  ["restoring needs an intent", "O:SYD:", { privileges: ["SeRestorePrivilege"] }, writeData, false],
  ["a deny-only group gains nothing", "O:SYD:(A;;FA;;;BA)", denyOnly, readData, false],
  ["but is denied", "O:SYD:(D;;FA;;;BA)(A;;FA;;;WD)", denyOnly, readData, false],
  ["low integrity cannot write", "O:SY", { integrity: "low" }, writeData, false],
  ["but can read", "O:SY", { integrity: "low" }, readData, true],
  ["unless the label says not", "O:SYS:(ML;;NWNR;;;HI)", {}, readData, false],
  ["a condition never allows", "O:SYD:(XA;;FA;;;WD;0x61727478)", {}, readData, false],
  ["but denies", "O:SYD:(XD;;FA;;;WD;0x61727478)(A;;FA;;;WD)", {}, readData, false],
])("%s", (_, sddl, changes, desired, granted) => {
  expect(accessCheck(parseSddl(sddl), { ...user, ...changes }, desired)).toBe(granted)
})
