import { fstatSync, readdirSync, readlinkSync, statSync } from "node:fs"
import { join } from "node:path"
import { errnoError, nativeSyscalls } from "@peipkg/linux"
import { thrown } from "@peipkg/test/errors"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { expect, onTestFinished, test, vi } from "vitest"
import { parseDescriptor, parseSddl, securityOf, toSddl, writeDescriptor } from "./mod.ts"

const bytesOf = (sddl) => writeDescriptor(parseSddl(sddl))
const failing = (errno) =>
  vi.fn(() => {
    throw errnoError(errno, "call")
  })

/** Ordinary Linux, with attributes in memory, since the real ones take root. */
function linux(changes = {}) {
  const attributes = new Map()
  const key = (fd, name) => `${readlinkSync(`/proc/self/fd/${fd}`)} ${name}`
  return {
    ...nativeSyscalls,
    uname: () => ({ release: "6.1.0", machine: "x86_64" }),
    hostPathExists: () => false,
    syscall: failing("ENOSYS"),
    getAttribute: (fd, name) => attributes.get(key(fd, name)),
    setAttribute: (fd, name, value) => void attributes.set(key(fd, name), value),
    ...changes,
  }
}

function setUp(changes) {
  const [root, sys] = [scratch(), linux(changes)]
  const dir = sys.openRoot(root)
  onTestFinished(() => sys.close(dir))
  const security = securityOf(sys)
  const sddlOf = (name) => toSddl(parseDescriptor(security.getDescriptor(dir, name)))
  return { root, sys, dir, security, sddlOf }
}

test.each([
  {},
  { uname: () => ({ release: "6.1.0-peios-1", machine: "aarch64" }), hostPathExists: () => true },
])("no unknown call is made without a sign of Peios on x86-64 (%#)", (changes) => {
  const sys = linux(changes)
  expect(securityOf(sys).kind).toBe("attribute")
  expect(securityOf(sys)).toBe(securityOf(sys))
  expect(securityOf(sys).operator()).toContain(`(uid ${process.geteuid()})`)
  expect(sys.syscall).not.toHaveBeenCalled()
})

test("a false sign is forgiven, but a Peios that refuses its token is an error", () => {
  expect(securityOf(linux({ hostPathExists: () => true })).kind).toBe("attribute")
  const blocked = linux({ hostPathExists: () => true, syscall: failing("EPERM") })
  expect(thrown(() => securityOf(blocked)).code).toBe("kacs-unavailable")
})

test("without an override, entries are 0755 under any umask and no attribute is set", () => {
  const untouched = { setAttribute: failing("EIO") }
  const { root, sys, dir, security } = setUp(untouched)
  const umask = process.umask(0o077)
  onTestFinished(() => void process.umask(umask))
  const fd = security.createFile(dir, "f", undefined)
  security.createDirectory(dir, "d", undefined)
  expect([fstatSync(fd).mode & 0o777, statSync(join(root, "d")).mode & 0o777]).toEqual([
    0o755, 0o755,
  ])
  sys.close(fd)
  writeTree(root, { link: "-> missing" })
  expect(() => security.createFile(dir, "link", undefined)).toThrow("EEXIST")
})

test("an override is stored, completed from its parent where it is partial", () => {
  const { sys, dir, security, sddlOf } = setUp()
  security.setDescriptor(dir, "", bytesOf("O:SYD:(A;OI;FR;;;BU)"))
  sys.close(security.createFile(dir, "f", bytesOf("O:BA")))
  security.createDirectory(dir, "d", bytesOf("O:BAD:P(A;;GA;;;BA)"))
  expect(sddlOf("f")).toBe("O:BAG:SYD:AI(A;OIID;FR;;;BU)")
  expect(sddlOf("d")).toBe("O:BAD:P(A;;GA;;;BA)")
  security.setDescriptor(dir, "d", undefined)
  expect(security.getDescriptor(dir, "d")).toBeUndefined()
  expect(security.getDescriptor(dir, "missing")).toBeUndefined()
})

test.each(["EPERM", "ENOTSUP"])("%s refuses an override and leaves nothing", (errno) => {
  const { root, dir, security } = setUp({ setAttribute: failing(errno) })
  const sd = bytesOf("O:BAD:")
  expect(thrown(() => security.createFile(dir, "f", sd)).code).toBe("sd-unsupported")
  expect(thrown(() => security.createDirectory(dir, "d", sd)).code).toBe("sd-unsupported")
  expect(thrown(() => security.setDescriptor(dir, "", sd)).code).toBe("sd-unsupported")
  security.setDescriptor(dir, "", security.getDescriptor(dir, ""))
  expect(readdirSync(root)).toEqual([])
})
