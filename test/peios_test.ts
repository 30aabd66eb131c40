import { readFileSync } from "node:fs"
import { EVENT_TYPES } from "@peipkg/audit"
import {
  admin,
  fakeKernel,
  fakeKernelLayer,
  initFakeRoot,
  PACKAGE_OPERATORS,
  user,
} from "@peipkg/fake-kacs"
import { parseDescriptor, parseSddl, toSddl, writeDescriptor } from "@peipkg/kacs"
import { nativeSyscalls } from "@peipkg/linux"
import { beginTransaction, Store } from "@peipkg/store"
import { describe, expect, test } from "vitest"
import { scratch, writeTree } from "./support/scratch.ts"
import { filesIn, treeOf } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

const SERVICE = "S-1-5-80-1-2-3-4-5"
const ADMINS = "(A;OICI;FA;;;BA)"
const overriding = (label, files, overrides) =>
  pkg(label, files, {
    sd_overrides: Object.entries(overrides).map(([path, sddl]) => ({
      path,
      sd: Buffer.from(writeDescriptor(parseSddl(sddl)))
        .toString("base64")
        .replace(/=+$/, ""),
    })),
  })

/** A fake Peios system whose administrator has added a repository. `as(token)` is another operator on it. */
async function peios(specs, setUp) {
  const dir = scratch()
  const root = `${dir}/root`
  initFakeRoot(root)
  const as = (token) =>
    world({ dir, root, plugins: [{ name: "peios", layer: fakeKernelLayer({ root, token }) }] })
  const w = await as(admin)
  setUp?.(w)
  await w.offer(specs)
  return Object.assign(w, { as, kernel: fakeKernel({ root, token: admin }) })
}

test("an administrator installs through kacs_open, and files inherit", async () => {
  const w = await peios([pkg("aa", { "usr/bin/aa": "a", "usr/bin/l": "-> aa" })])
  await w.install("aa")
  expect(w.kernel.getSddl("usr/bin/aa")).toMatch(new RegExp(`^O:${admin.user}.*;;;BU\\)$`))
  expect(
    w.kernel
      .operations()
      .filter(({ operation, path }) => operation === "kacs_open" && path.endsWith("/aa")),
  ).toHaveLength(1)
  expect(w.kernel.events().at(-1)).toMatchObject({ type: "peipkg.install", operator: admin.user })
  expect(() => readFileSync(`${w.root}/var/log/peipkg/audit.jsonl`)).toThrow("ENOENT")
})

test("a user is denied, and nothing changes", async () => {
  const w = await peios([pkg("aa")])
  const [before, other] = [treeOf(w.root), await w.as(user)]
  expect((await other.refused({ install: ["aa"] })).code).toBe("permission-denied")
  expect([treeOf(w.root), await other.system.history()]).toEqual([before, []])
})

test("an operator with rights on opt installs only there, and a denial midway rolls back", async () => {
  const w = await peios([
    pkg("aa", { "opt/aa/x": "x" }),
    pkg("bb", { "opt/bb/x": "x", "usr/share/bb": "x" }),
  ])
  w.kernel.setSddl("opt", `D:P${ADMINS}(A;OICI;FA;;;${user.user})`)
  const operator = await w.as({ ...user, groups: [...user.groups, PACKAGE_OPERATORS] })
  await operator.install("aa")
  expect(operator.warnings).toMatchObject([
    { code: "audit-sink-failed", message: expect.stringContaining("SeAuditPrivilege") },
  ])
  const before = treeOf(w.root)
  expect((await operator.refused({ install: ["bb"] })).code).toBe("permission-denied")
  expect([treeOf(w.root), operator.events.at(-1).outcome]).toEqual([before, "rollback"])
})

test("a denial among the renames restores files and descriptors", async () => {
  const version = (n, rights) =>
    overriding(
      `aa ${n}`,
      { "etc/aa/x": `${n}`, "usr/bin/aa": `${n}` },
      { "etc/aa": `D:P${ADMINS}(A;OICI;${rights};;;BU)` },
    )
  const w = await peios([version(1, "FR")])
  await w.install("aa")
  w.kernel.setSddl("usr/bin", "D:P(D;;0x40;;;BA)(A;OICI;FA;;;BA)")
  w.kernel.setSddl("usr/bin/aa", "D:P(A;;FR;;;BA)")
  const state = () => [treeOf(w.root), w.kernel.getSddl("etc/aa"), w.kernel.getSddl("etc/aa/x")]
  const before = state()
  await w.offer([version(2, "FX")])
  expect((await w.refused({ upgrade: "all" })).code).toBe("permission-denied")
  expect(state()).toEqual(before)
  expect(
    w.kernel
      .operations()
      .filter(({ operation, outcome }) => operation === "exchange" && outcome === "EACCES"),
  ).toHaveLength(1)
})

test("a foreign owner needs SeRestorePrivilege", async () => {
  const w = await peios([overriding("aa", { "etc/aa": "a" }, { "etc/aa": "O:SYD:P(A;;FA;;;BA)" })])
  const lesser = await w.as({ ...admin, privileges: ["SeAuditPrivilege"] })
  expect(await lesser.refused({ install: ["aa"] })).toMatchObject({
    code: "permission-denied",
    hint: expect.stringContaining("SeRestorePrivilege"),
  })
  expect(filesIn(w.root)).toEqual({})
  await w.install("aa")
  expect(w.kernel.getSddl("etc/aa")).toMatch(/^O:SY/)
})

describe("the override policy", () => {
  const service = overriding(
    "svc",
    { "opt/svc/conf": "c" },
    { "opt/svc": `D:P${ADMINS}(A;OICI;FR;;;${SERVICE})` },
  )
  const guest = pkg("guest", { "opt/svc/extra": "e" })

  test("a SID outside the allowlist needs consent, also for another package that inherits it", async () => {
    const w = await peios([service, guest])
    const { details, message } = await w.refused({ install: ["svc"] })
    expect(details.kind).toBe("sd-override")
    expect(message).toMatch(
      new RegExp(`/opt/svc: [^]*\\+ allow .*${SERVICE}.*read[^]*- allow Users`),
    )
    expect(
      (await w.change({ install: ["svc"] }, "sd-override")).overrides.map(
        ({ path, origin }) => `${origin} ${path}`,
      ),
    ).toEqual(["declared opt/svc", "inherited opt/svc/conf"])
    expect(w.kernel.getSddl("opt/svc/conf")).toContain(SERVICE)

    expect((await w.refused({ install: ["guest"] })).message).toContain("inherited from /opt/svc")
    w.configure("settings.toml", `[repos.main]\nsid_allowlist = ["${SERVICE}"]`)
    await w.install("guest")
    expect(w.warnings.at(-1).message).toContain("/opt/svc/extra")
  })

  test("a directory that outlives its package still gates what inherits from it", async () => {
    const w = await peios([service, guest])
    await w.change({ install: ["svc"] }, "sd-override")
    writeTree(w.root, { "opt/svc/data": "keeps the directory" })
    await w.change({ uninstall: ["svc"] })
    expect((await w.refused({ install: ["guest"] })).details.kind).toBe("sd-override")
  })

  test("an official repository's are listed, and not asked about", async () => {
    const w = await peios([service], (each) => each.makeOfficial())
    expect([(await w.install("svc")).overrides.length, w.warned()]).toEqual([2, ["sd-override"]])
  })

  test("changing a directory that is not the package's own needs consent, whatever the SIDs", async () => {
    const w = await peios([overriding("greedy", { "etc/": "" }, { etc: "D:(A;OICI;FA;;;WD)" })])
    expect((await w.refused({ install: ["greedy"] })).message).toContain("not this package's alone")
  })

  test("away from Peios they are stored for the image, inherited ones too", async ({ skip }) => {
    if (process.getuid() !== 0) skip("the security attribute needs root")
    const w = await world({ dir: scratch() })
    await w.offer([service])
    await w.change({ install: ["svc"] }, "sd-override")
    const dir = nativeSyscalls.openRoot(`${w.root}/opt/svc`)
    const fds = [dir, nativeSyscalls.open(dir, "conf", "read")]
    const stored = fds.map((fd) =>
      toSddl(parseDescriptor(nativeSyscalls.getAttribute(fd, "security.peios.sd"))),
    )
    fds.forEach((fd) => nativeSyscalls.close(fd))
    expect(stored).toEqual([
      expect.stringContaining(`(A;OICI;FR;;;${SERVICE})`),
      expect.stringMatching(new RegExp(`ID;FR;;;${SERVICE}`)),
    ])
  })

  test("pack takes SDDL", async () => {
    const w = await world()
    const manifest = {
      name: "aa",
      version: "1-1",
      architecture: "noarch",
      sd_overrides: [{ path: "/etc/aa", sddl: "O:BAD:P(A;;FA;;;BA)" }],
    }
    const packed = await w.system.pack({
      source: writeTree(`${w.dir}/stage`, { "etc/aa": "" }),
      manifest,
      output: w.dir,
    })
    expect(toSddl(parseDescriptor(Buffer.from(packed.manifest.sd_overrides[0].sd, "base64")))).toBe(
      "O:BAD:P(A;;FA;;;BA)",
    )
  })
})

test("each of the ten event types reaches KMES with every field", async () => {
  const w = await peios([pkg("aa 1")])
  await w.install("aa")
  await w.offer([pkg("aa 2")])
  await w.change({ upgrade: "all" })
  await w.change({ undo: "last" }, "downgrade")
  await w.change({ uninstall: ["aa"] })
  const store = new Store(w.root)
  {
    using _lock = store.lock()
    const intent = { token: "00", steps: [], descriptors: [], prune: [], events: [] }
    store.write((db) => beginTransaction(db, { now: 0, version: "0", operations: [], intent }))
  }
  await w.system.recover()
  await w.system.repos.set("main", "signature_policy", "optional")
  await w.system.repos.remove("main")

  const events = w.kernel.events()
  expect(new Set(events.map(({ type }) => type))).toEqual(new Set(EVENT_TYPES))
  const fields = {
    origin_class: "peipkg",
    operator: admin.user,
    packages: expect.any(Array),
    repo: expect.any(String),
    reason: expect.any(String),
  }
  for (const event of events) {
    expect(event).toMatchObject({
      ...fields,
      outcome: expect.stringMatching(/^(success|rollback)$/),
      txn_id: expect.any(Number),
      timestamp: "2026-12-20T12:00:00Z",
    })
  }
  const upgrade = {
    repo: "main",
    txn_id: 2,
    packages: [{ name: "aa", version: "2-1", architecture: "noarch" }],
  }
  expect(events.find(({ type }) => type === "peipkg.upgrade")).toMatchObject(upgrade)
})

test("the descriptor that is shown is the one that the operator's token gives", async () => {
  const w = await peios([
    overriding("aa", { "opt/a": "a" }, { "opt/a": "D:P(A;;FA;;;CO)" }),
    overriding("bb", { "opt/b": "b" }, { "opt/b": `D:P(A;;FA;;;${admin.user})` }),
  ])
  const { overrides } = await w.install("aa")
  expect(overrides[0].sddl).toBe(w.kernel.getSddl("opt/a"))
  expect(overrides[0].sddl).toContain(`O:${admin.user}`)
  expect((await w.refused({ install: ["bb"] })).details.kind).toBe("sd-override")
})

test.each(["D:P(A;OICI;FA;;;CO)(A;OICIID;FA;;;BA)", "D:AR(A;OICI;FA;;;CO)"])(
  "%s on a directory that exists is shown as the kernel stores it",
  async (sddl) => {
    const w = await peios([overriding("aa", { "opt/a": "a" }, { opt: sddl })])
    const { overrides } = await w.change({ install: ["aa"] }, "sd-override")
    const shown = Object.fromEntries(overrides.map((each) => [each.path, each.sddl]))
    expect(shown).toEqual({ opt: w.kernel.getSddl("opt"), "opt/a": w.kernel.getSddl("opt/a") })
    expect(shown.opt.includes(";CO)")).toBe(sddl.startsWith("D:P"))
  },
)
