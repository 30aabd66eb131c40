import { thrown } from "@peipkg/test/errors"
import { expect, test } from "vitest"
import { CONTROL, inherit, parseSddl, toSddl } from "./mod.ts"

const creator = {
  owner: "S-1-5-19",
  group: "S-1-5-20",
  defaultDacl: parseSddl("D:(A;;GA;;;SY)").dacl,
}
const DEFAULT = "O:LSG:NSD:(A;;GA;;;SY)"

const child = (type, parent, supplied) =>
  toSddl(
    inherit({
      type,
      parent: parseSddl(parent),
      supplied: supplied && parseSddl(supplied),
      creator,
    }),
  )

test.each([
  ["", undefined, undefined],
  ["OI", "OIID", "OIIOID"],
  ["CI", undefined, "CIID"],
  ["OICI", "OICIID", "OICIID"],
  ["OICIIO", "OICIID", "OICIID"],
  ["CINP", undefined, "NPID"],
  ["OICINP", "NPID", "NPID"],
  ["OINP", "NPID", "NPID"],
])("an entry flagged %j gives a file %s and a directory %s", (flags, file, dir) => {
  const expected = (got) => (got ? `O:LSG:NSD:AI(A;${got};FR;;;BU)` : DEFAULT)
  expect(child("file", `D:(A;${flags};FR;;;BU)`)).toBe(expected(file))
  expect(child("dir", `D:(A;${flags};FR;;;BU)`)).toBe(expected(dir))
})

test.each([
  ["O:BA", "O:BAG:NSD:AI(A;CIID;FR;;;BU)"],
  ["D:", "O:LSG:NSD:"],
  ["D:(A;;FA;;;BA)", "O:LSG:NSD:(A;;FA;;;BA)"],
  ["D:(A;OIID;FA;;;BA)", "O:LSG:NSD:(A;OI;FA;;;BA)"],
  ["D:AR(A;;FA;;;BA)", "O:LSG:NSD:AI(A;;FA;;;BA)(A;CIID;FR;;;BU)"],
  ["D:PAR(A;;FA;;;BA)", "O:LSG:NSD:P(A;;FA;;;BA)"],
  ["O:BAG:BUD:(A;;GA;;;CO)(A;;GR;;;CG)", "O:BAG:BUD:(A;;FA;;;BA)(A;;FR;;;BU)"],
])("supplying %s gives %s", (supplied, expected) => {
  expect(child("dir", "D:(A;CI;FR;;;BU)", supplied)).toBe(expected)
})

test("a SACL is inherited too, except for attributes that forbid it", () => {
  const attribute = (flag) => `(RA;CI;;;;WD;0x${"00".repeat(8)}${flag}${"00".repeat(7)})`
  expect(child("dir", `S:(AU;CISA;GW;;;WD)${attribute("01")}${attribute("00")}`)).toBe(
    `${DEFAULT}S:AI(AU;CIIDSA;FW;;;WD)${attribute("00").replace("CI", "CIID")}`,
  )
})

test("with nothing to inherit and no default there is no DACL", () => {
  const sd = inherit({ type: "file", creator: { ...creator, defaultDacl: undefined } })
  expect(sd.dacl).toBeUndefined()
  expect(sd.control).toBe(CONTROL.selfRelative | CONTROL.ownerDefaulted | CONTROL.groupDefaulted)
})

test("the server-security bit is refused", () => {
  const supplied = { control: CONTROL.serverSecurity }
  expect(thrown(() => inherit({ type: "file", supplied, creator })).code).toBe("sd-unsupported")
})
