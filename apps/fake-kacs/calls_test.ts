// The numbers and layouts are spelt out here, so that a mistake in the constants that the adapter
// and the fake share cannot cancel itself out.
import { statSync } from "node:fs"
import { join } from "node:path"
import { parseDescriptor, parseSddl, readSid, toSddl, writeDescriptor } from "@peipkg/kacs"
import { expect, test } from "vitest"
import { admin, user } from "./mod.ts"
import { boot, fakeRoot, outcome } from "./testing/world.ts"

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer)
const path = (name) => Buffer.from(`${name}\0`)

test.each([
  ["no data right", "new", [0x20000, 2, 0, 0, 0, 0, 0, 0], "EINVAL"],
  ["DELETE_CHILD", "new", [0x41, 2, 0, 0, 0, 0, 0, 0], "EOPNOTSUPP"],
  ["write access to a directory", "new", [2, 2, 1, 0, 0, 0, 0, 0], "EOPNOTSUPP"],
  ["an unknown disposition", "new", [2, 6, 0, 0, 0, 0, 0, 0], "EINVAL"],
  ["restore intent", "new", [2, 2, 0, 2, 0, 0, 0, 0], "EINVAL"],
  ["padding", "new", [2, 2, 0, 0, 0, 0, 0, 1], "EINVAL"],
  ["a wild pointer", "new", [2, 2, 0, 0, 4096, 0, 20, 0], "EFAULT"],
  ["creating what exists", "link", [2, 2, 0, 0x100, 0, 0, 0, 0], "EEXIST"],
  ["opening a link", "link", [1, 1, 0, 0x100, 0, 0, 0, 0], "ELOOP"],
  ["opening what is missing", "new", [1, 1, 0, 0, 0, 0, 0, 0], "ENOENT"],
  ["opening a file", "f", [1, 1, 0, 0, 0, 0, 0, 0], "ok"],
])("kacs_open: %s", (_, name, how, expected) => {
  const { kernel, dir } = boot(fakeRoot({ "opt/f": "", "opt/link": "-> f" }), admin)
  expect(outcome(() => kernel.syscall(1020, dir, path(name), words(...how), 32, 0))).toBe(expected)
})

test("kacs_open gives mode 0600, no close-on-exec, and only the rights asked for", () => {
  const root = fakeRoot()
  const { kernel, dir } = boot(root, admin)
  const status = words(0)
  const fd = kernel.syscall(1020, dir, path("f"), words(2, 2, 0, 0x100, 0, 0, 0, 0), 32, status)
  expect(status).toEqual(words(2))
  expect(statSync(join(root, "opt/f")).mode & 0o777).toBe(0o600)
  expect(kernel.handles.get(fd)).toEqual({ granted: 2, closeOnExec: false })
  expect(outcome(() => kernel.chmod(fd, 0o755))).toBe("EACCES")
})

test("kacs_get_sd sizes a short buffer, and kacs_set_sd changes only the parts named", () => {
  const { kernel, top } = boot(fakeRoot(), admin)
  const sd = writeDescriptor(parseSddl("O:LSD:(A;;FA;;;BA)"))
  kernel.syscall(1022, top, path("opt"), 4, sd, sd.length, 0x100)
  const short = Buffer.alloc(8)
  const full = Buffer.alloc(kernel.syscall(1021, top, path("opt"), 5, short, 8, 0))
  expect(short).toEqual(Buffer.alloc(8))
  kernel.syscall(1021, top, path("opt"), 5, full, full.length, 0)
  expect(toSddl(parseDescriptor(full))).toBe("O:SYD:(A;;FA;;;BA)")
  expect(outcome(() => kernel.syscall(1022, top, path("opt"), 4, sd, 10, 0))).toBe("EINVAL")
  expect(outcome(() => kernel.syscall(1021, top, path("opt"), 0x18, 0, 0, 0))).toBe("EINVAL")
})

test("a token answers queries, probes and short buffers", () => {
  const { kernel } = boot(fakeRoot(), admin)
  const token = kernel.syscall(1000, 0, 8)
  function query(kind, length) {
    const [args, answer] = [words(kind, length, 0, 0), Buffer.alloc(length)]
    kernel.withAddress(answer, (address) => {
      args.writeBigUInt64LE(address, 8)
      kernel.ioctl(token, 0xc0104b00, args)
    })
    return { answer, size: args.readUInt32LE(4) }
  }
  expect(query(1, 0).size).toBe(28)
  expect(outcome(() => query(1, 27))).toBe("ERANGE")
  expect(readSid(query(1, 68).answer).sid).toBe(admin.user)
  expect(query(2, 200).answer.readUInt32LE()).toBe(admin.groups.length)
  expect(query(3, 32).answer.readUInt32LE(8) & (1 << 21)).not.toBe(0)
  kernel.close(token)
  expect(outcome(() => query(1, 68))).toBe("ENOTTY")
})

const emit = (kernel, payload, type = Buffer.from("t")) =>
  outcome(() => kernel.syscall(1090, type, type.length, Uint8Array.from(payload), payload.length))
const nested = (depth) => [...Array(depth).fill(0x91), 0]
/** A payload that makes an event of type `t` exactly `size` bytes long. */
const filling = (size) => [0xc5, (size - 81) >> 8, (size - 81) & 0xff, ...Array(size - 81).fill(0)]

test("kmes_emit has the kernel's limits and errors", () => {
  const root = fakeRoot()
  const { kernel } = boot(root, admin)
  expect(emit(boot(root, user).kernel, [0])).toBe("EPERM")
  expect([filling(65_536), filling(65_537)].map((p) => emit(kernel, p))).toEqual(["ok", "ENOSPC"])
  expect(emit(kernel, nested(32))).toBe("ok")
  for (const payload of [[], [0xc1], [0, 0], [0x92, 0], nested(33)]) {
    expect(emit(kernel, payload)).toBe("EINVAL")
  }
  for (const type of [Buffer.of(), Buffer.of(0xff)]) expect(emit(kernel, [0], type)).toBe("EINVAL")
  expect(kernel.events()).toHaveLength(2)
})

test("the rate limit refills with time, and spares SeTcbPrivilege", () => {
  let time = 0
  const options = { kmes: { eventsPerSecond: 2 }, now: () => time }
  const burst = (kernel) => [0, 1, 2].map((n) => emit(kernel, [n]))
  const { kernel } = boot(fakeRoot(), admin, options)
  expect(burst(kernel)).toEqual(["ok", "ok", "EAGAIN"])
  time = 500
  expect(burst(kernel)).toEqual(["ok", "EAGAIN", "EAGAIN"])
  const trusted = { ...user, privileges: ["SeAuditPrivilege", "SeTcbPrivilege"] }
  expect(burst(boot(fakeRoot(), trusted, options).kernel)).toEqual(["ok", "ok", "ok"])
})

test("a full ring loses its oldest events, and takes none larger than half of it", () => {
  const { kernel } = boot(fakeRoot(), admin, { kmes: { bufferCapacity: 65_536 } })
  expect(emit(kernel, filling(32_769))).toBe("ENOSPC")
  for (const type of "abc") emit(kernel, filling(32_768), Buffer.from(type))
  expect(kernel.events().map(({ type }) => type)).toEqual(["b", "c"])
})
