// The production adapter, running on the fake kernel.
import { readdirSync, readFileSync, statSync } from "node:fs"
import { join } from "node:path"
import { parseDescriptor, parseSddl, toSddl, writeDescriptor } from "@peipkg/kacs"
import { kmesSink } from "@peipkg/kacs/kmes"
import { thrown } from "@peipkg/test/errors"
import { scratch } from "@peipkg/test/scratch"
import * as Effect from "effect/Effect"
import { describe, expect, test } from "vitest"
import { admin, user } from "./mod.ts"
import { boot, fakeRoot, outcome } from "./testing/world.ts"

const bytesOf = (sddl) => writeDescriptor(parseSddl(sddl))

/** A user with the usual "modify" rights on `opt`, which include no WRITE_DAC. */
function writer(changes = {}) {
  const root = fakeRoot()
  const world = boot(root, { ...user, ...changes })
  world.kernel.setSddl("opt", "D:(A;OICI;0x1301bf;;;BU)")
  return { root, ...world }
}

test("ordinary write rights are enough, there and nowhere else", () => {
  const { root, kernel, top, dir, security } = writer()
  expect([security.kind, security.operator()]).toEqual(["peios", user.user])
  security.createDirectory(dir, "d", undefined)
  const fd = security.createFile(dir, "f", undefined)
  kernel.write(fd, Buffer.from("text"))
  expect(kernel.stat(fd, "").size).toBe(4)
  expect([...kernel.handles.values()].map(({ closeOnExec }) => closeOnExec)).toEqual([
    true,
    true,
    true,
  ])
  expect(readFileSync(join(root, "opt/f"), "utf8")).toBe("text")
  for (const path of ["opt/d", "opt/f"]) {
    expect(statSync(join(root, path)).mode & 0o777).toBe(0o755)
    expect(kernel.getSddl(path)).toBe(`O:${user.user}G:BUD:AI(A;OICIID;0x1301bf;;;BU)`)
    expect(kernel.operations().find((op) => op.path === path).operation).toBe("kacs_open")
  }
  expect(outcome(() => security.createFile(dir, "f", undefined))).toBe("EEXIST")
  expect(outcome(() => security.createFile(top, "f", undefined))).toBe("EACCES")
})

test.each([
  ["O:SYD:(A;;FA;;;BU)", { privileges: ["SeRestorePrivilege"] }],
  ["O:BAD:(A;;FA;;;BU)", { owner_groups: ["BA"] }],
  ["D:(A;;FA;;;BU)S:(AU;SA;FW;;;WD)", { privileges: ["SeSecurityPrivilege"] }],
  ["D:(A;;FW;;;LS)", { groups: ["BU", "LS"] }],
])("%s needs %j", (sddl, authority) => {
  const denied = writer()
  const error = thrown(() => denied.security.createFile(denied.dir, "f", bytesOf(sddl)))
  expect(error).toMatchObject({
    code: "permission-denied",
    hint: expect.stringContaining("SeRestore"),
  })
  expect(readdirSync(join(denied.root, "opt"))).toEqual([])

  const { kernel, dir, security } = writer(authority)
  security.createFile(dir, "f", bytesOf(sddl))
  expect(kernel.getSddl("opt/f")).toContain(sddl.slice(sddl.indexOf("D:")))
})

test("a directory can be given away with little more than the right to pass through", () => {
  const { kernel, dir, security } = writer({ privileges: ["SeRestorePrivilege"] })
  security.createDirectory(dir, "d", bytesOf("O:SYG:SYD:P(A;;FX;;;BU)"))
  expect(kernel.getSddl("opt/d")).toBe("O:SYG:SYD:P(A;;FX;;;BU)")
})

test("an override is not dropped on a filesystem that KACS does not manage", () => {
  const { kernel, security } = writer()
  const dir = kernel.openRoot(scratch())
  expect(thrown(() => security.createFile(dir, "f", bytesOf("D:"))).code).toBe("sd-unsupported")
})

test.each([
  "O:LSG:NSD:P(A;;FA;;;BA)S:(AU;SA;FW;;;WD)",
  "O:BA",
  `D:AR${"(A;;FR;;;LS)".repeat(100)}`,
])("an existing directory takes an override, and gets its descriptor back (%#)", (sddl) => {
  const { kernel, top, security } = boot(fakeRoot(), admin)
  kernel.setSddl("opt", "D:AI(A;OICIIO;GA;;;CO)(A;ID;FA;;;BA)")
  const [before, saved] = [kernel.getSddl("opt"), security.getDescriptor(top, "opt")]
  security.setDescriptor(top, "opt", bytesOf(sddl))
  expect(kernel.getSddl("opt")).not.toBe(before)
  expect(parseDescriptor(security.getDescriptor(top, "opt")).dacl.length).toBeGreaterThan(0)
  security.setDescriptor(top, "opt", saved)
  expect(kernel.getSddl("opt")).toBe(before)
})

test("a missing DACL is restored as its equal", () => {
  const { kernel, top, security } = boot(fakeRoot(), admin)
  kernel.setSddl("opt", "D:NO_ACCESS_CONTROL")
  const saved = security.getDescriptor(top, "opt")
  security.setDescriptor(top, "opt", bytesOf("D:(A;;FA;;;BA)"))
  security.setDescriptor(top, "opt", saved)
  expect(kernel.getSddl("opt")).toBe("O:SYG:SYD:(A;;FA;;;WD)")
})

test("taking an override away returns a directory to inheritance", () => {
  const { kernel, dir, security } = writer()
  security.createDirectory(dir, "d", bytesOf("D:P(A;;FA;;;BU)"))
  security.setDescriptor(dir, "d", undefined)
  expect(kernel.getSddl("opt/d")).toBe(`O:${user.user}G:BUD:AI(A;OICIID;0x1301bf;;;BU)`)
})

test("undoing a refused change needs no rights", () => {
  const { kernel, top, security } = boot(fakeRoot(), user)
  const saved = security.getDescriptor(top, "opt")
  expect(thrown(() => security.setDescriptor(top, "opt", bytesOf("D:"))).code).toBe(
    "permission-denied",
  )
  security.setDescriptor(top, "opt", saved)
  expect(kernel.getSddl("opt")).toBe(toSddl(parseDescriptor(saved)))
  expect(security.getDescriptor(top, "missing")).toBeUndefined()
})

describe("the KMES sink", () => {
  const packages = (length) =>
    Array.from({ length }, (_, n) => ({
      name: `p${n}`,
      version: "1-1",
      architecture: "noarch",
      repo: "main",
    }))
  const EVENT = {
    type: "peipkg.install",
    origin_class: "peipkg",
    operator: admin.user,
    packages: packages(2),
    repo: "main",
    outcome: "success",
    reason: "",
    txn_id: 7,
    timestamp: "2026-01-02T03:04:05Z",
  }
  const failure = (kernel, event) => Effect.runPromise(Effect.flip(kmesSink(kernel).emit(event)))

  test("emits one map, waiting out the rate limit", async () => {
    let time = 0
    const options = { kmes: { eventsPerSecond: 1 }, now: () => (time += 400) }
    const { kernel } = boot(fakeRoot(), admin, options)
    for (const event of [EVENT, EVENT]) await Effect.runPromise(kmesSink(kernel).emit(event))
    expect(kernel.events()).toEqual([EVENT, EVENT])
  })

  test.each([
    [65_536, { packages: packages(5000) }],
    [1024, { packages: packages(100), reason: "é😀".repeat(900) }],
  ])("splits an event to fit %i bytes, losing nothing", async (maxEventSize, fields) => {
    const { kernel } = boot(fakeRoot(), admin, { kmes: { maxEventSize } })
    const event = { ...EVENT, ...fields }
    await Effect.runPromise(kmesSink(kernel).emit(event))
    const parts = kernel.events()
    expect(parts.flatMap((part) => part.packages)).toEqual(event.packages)
    expect(parts.map((part) => part.reason).join("")).toBe(event.reason)
    expect(parts).toMatchObject(
      parts.map((_, n) => ({
        txn_id: 7,
        repo: "main",
        part: n + 1,
        last_part: n === parts.length - 1,
      })),
    )
  })

  test("says why it cannot emit", async () => {
    const root = fakeRoot()
    expect((await failure(boot(root, user).kernel, EVENT)).message).toContain("SeAuditPrivilege")
    const { kernel } = boot(root, admin, { kmes: { maxEventSize: 100 } })
    expect(await failure(kernel, EVENT)).toMatchObject({
      code: "kmes-refused",
      message: expect.stringContaining("too large"),
    })
    expect(kernel.events()).toEqual([])
  })
})
