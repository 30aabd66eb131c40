import { readdirSync } from "node:fs"
import { join } from "node:path"
import { nativeSyscalls } from "@peipkg/linux"
import { Kernel } from "@peipkg/linux/kernel"
import { scratch, writeTree } from "@peipkg/test/scratch"
import * as Effect from "effect/Effect"
import { expect, onTestFinished, test, vi } from "vitest"
import { admin, fakeKernel, fakeKernelLayer, initFakeRoot, PACKAGE_OPERATORS, user } from "./mod.ts"
import { boot, fakeRoot, outcome } from "./testing/world.ts"

const TREE = { "opt/f": "text", "opt/g": "", "opt/d/": "", "opt/link": "-> f" }
const INHERITED = "D:AI(A;OICIID;FA;;;SY)(A;OICIID;FA;;;BA)(A;OICIID;0x1200a9;;;BU)"

test.each([
  ["create", (k, dir) => k.open(dir, "new", "create")],
  ["open", (k, dir) => k.open(dir, "f", "append")],
  ["mkdir", (k, dir) => k.mkdir(dir, "new", 0o755)],
  ["symlink", (k, dir) => k.symlink(dir, "new", "f")],
  ["rename", (k, dir) => k.rename(dir, "f", "g", "replace")],
  ["exchange", (k, dir) => k.rename(dir, "f", "d", "exchange")],
  ["unlink", (k, dir) => k.unlink(dir, "link")],
  ["rmdir", (k, dir) => k.rmdir(dir, "d")],
  ["chmod", (k, dir) => k.chmod(dir, 0o700)],
])("%s is an administrator's to do, and both attempts are recorded", (operation, act) => {
  const root = fakeRoot(TREE)
  const [low, high] = [boot(root, user), boot(root, admin)]
  expect(outcome(() => act(low.kernel, low.dir))).toBe("EACCES")
  expect(readdirSync(join(root, "opt"))).toEqual(["d", "f", "g", "link"])
  expect(high.kernel.operations().at(-1)).toMatchObject({
    operation,
    user: user.user,
    outcome: "EACCES",
  })
  act(high.kernel, high.dir)
  expect(low.kernel.operations().at(-1)).toMatchObject({
    operation,
    user: admin.user,
    outcome: "ok",
  })
})

test("only a file that is open for writing can be locked, whoever asks", () => {
  const { kernel, top, dir } = boot(fakeRoot(TREE), admin)
  const handles = [top, dir, kernel.open(dir, "f", "read"), kernel.open(dir, "f", "append")]
  const outcomes = handles.map((fd) => outcome(() => kernel.tryLock(fd)))
  expect(outcomes).toEqual(["EACCES", "EACCES", "EACCES", "ok"])
})

test.each([
  ["opt/f", (k, dir) => k.open(dir, "f", "read")],
  ["opt/f", (k, dir) => k.stat(dir, "f")],
  ["opt/d", (k, dir) => k.open(dir, "d", "directory")],
  ["opt/link", (k, dir) => k.readlink(dir, "link")],
  ["opt", (k, dir) => k.list(dir)],
])("reading %s takes rights too (%#)", (path, act) => {
  const { kernel, dir } = boot(fakeRoot(TREE), user)
  expect(outcome(() => act(kernel, dir))).toBe("ok")
  kernel.setSddl(path, "D:")
  expect(outcome(() => act(kernel, dir))).toBe("EACCES")
})

test("a handle keeps the rights that it was opened with", () => {
  const { kernel, dir } = boot(fakeRoot(TREE), user)
  const fd = kernel.open(dir, "f", "read")
  kernel.setSddl("opt/f", "D:")
  expect(kernel.read(fd, new Uint8Array(9), 0)).toBe(4)
})

test("deleting takes DELETE on the file or DELETE_CHILD on its directory", () => {
  const { kernel, dir } = boot(fakeRoot(TREE), user)
  kernel.setSddl("opt/f", "D:(A;;SD;;;BU)")
  kernel.setSddl("opt", "D:(A;;FW;;;BU)")
  expect(outcome(() => kernel.rename(dir, "f", "g", "replace"))).toBe("EACCES")
  expect(outcome(() => kernel.unlink(dir, "f"))).toBe("ok")
  kernel.setSddl("opt", "D:(A;;0x40;;;BU)")
  expect(outcome(() => kernel.unlink(dir, "g"))).toBe("ok")
})

test("traversing and linking rest on privileges that can be disabled", () => {
  const disabled_privileges = ["SeChangeNotifyPrivilege", "SeCreateSymbolicLinkPrivilege"]
  const { kernel, dir } = boot(fakeRoot(TREE), { ...admin, disabled_privileges })
  expect(outcome(() => kernel.symlink(dir, "new", "f"))).toBe("EPERM")
  kernel.setSddl("opt", "D:")
  expect(outcome(() => kernel.stat(dir, "f"))).toBe("EACCES")
})

test("descriptors follow renames and exchanges, and outlive the kernel and a second init", () => {
  const root = fakeRoot({ ...TREE, "opt/d/inner": "" })
  const { kernel, dir } = boot(root, admin)
  kernel.setSddl("opt/f", "O:LS")
  kernel.setSddl("opt/d/inner", "O:NS")
  kernel.rename(dir, "f", "g", "replace")
  kernel.rename(dir, "g", "d", "exchange")
  initFakeRoot(root)
  const later = fakeKernel({ root, token: user })
  expect(later.getSddl("opt/d")).toBe(`O:LSG:SY${INHERITED}`)
  expect(later.getSddl("/opt/g/inner")).toBe(`O:NSG:SY${INHERITED}`)
  kernel.unlink(dir, "d")
  kernel.open(dir, "d", "create")
  expect(later.getSddl("opt/d")).toBe(`O:${admin.user}G:BA${INHERITED}`)
})

test("files made outside the port inherit, and keep what they got", () => {
  const root = fakeRoot({ "opt/early": "" })
  const { kernel } = boot(root, user)
  kernel.setSddl("opt", "D:(A;OI;FR;;;LS)")
  writeTree(root, { "opt/late": "" })
  expect(kernel.getSddl("opt/early")).toBe(`O:SYG:SY${INHERITED}`)
  expect(kernel.getSddl("opt/late")).toBe("O:SYG:SYD:AI(A;OIID;FR;;;LS)")
})

test("package operators may take peipkg's lock, and users may not", () => {
  const root = fakeRoot()
  const lock = (token) => {
    const { kernel } = boot(root, token)
    const dir = kernel.openRoot(join(root, "var/lib/peipkg"))
    return outcome(() => kernel.tryLock(kernel.open(dir, "lock", "append")))
  }
  const operator = { user: "S-1-5-21-9", groups: ["BU", PACKAGE_OPERATORS] }
  expect([lock(user), lock(operator), lock(user)]).toEqual(["EACCES", "ok", "EACCES"])
})

test("not even an administrator reaches the attribute or the kernel's state", () => {
  const { kernel, top } = boot(fakeRoot(), admin)
  expect(outcome(() => kernel.getAttribute(top, "security.peios.sd"))).toBe("EACCES")
  expect(outcome(() => kernel.setAttribute(top, "security.peios.sd", undefined))).toBe("EACCES")
  expect(outcome(() => kernel.open(top, ".fake-kacs", "directory"))).toBe("EACCES")
  expect(kernel.list(top).sort()).toEqual(["conf", "etc", "opt", "usr", "var"])
})

test("paths outside the root are neither checked nor recorded", () => {
  const { kernel } = boot(fakeRoot(), user)
  const before = kernel.operations()
  const outside = scratch()
  kernel.mkdir(kernel.openRoot(outside), "d", 0o755)
  expect(readdirSync(outside)).toEqual(["d"])
  expect(kernel.operations()).toEqual(before)
})

test("unknown calls and ioctls never reach the real kernel", () => {
  const spies = ["syscall", "ioctl"].map((name) =>
    vi.spyOn(nativeSyscalls, name).mockReturnValue(0),
  )
  onTestFinished(() => vi.restoreAllMocks())
  const { kernel, top } = boot(fakeRoot(), admin)
  expect(outcome(() => kernel.syscall(39))).toBe("ENOSYS")
  expect(outcome(() => kernel.ioctl(top, 0xc0104b00, new Uint8Array(16)))).toBe("ENOTTY")
  for (const spy of spies) expect(spy).not.toHaveBeenCalled()
})

test("the layer provides the kernel, for a prepared root only", () => {
  const release = (root) =>
    Effect.gen(function* () {
      return (yield* Kernel).uname().release
    }).pipe(Effect.provide(fakeKernelLayer({ root, token: user })))
  expect(Effect.runSync(release(fakeRoot()))).toContain("-peios-")
  expect(Effect.runSync(Effect.flip(release(scratch()))).code).toBe("fake-root-uninitialised")
})
