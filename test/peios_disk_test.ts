import * as fs from "node:fs"
import { basename, dirname } from "node:path"
import { admin, fakeKernelLayer } from "@peipkg/fake-kacs"
import {
  inherit,
  parseDescriptor,
  parseSddl,
  SYSTEM_CREATOR,
  toSddl,
  writeDescriptor,
} from "@peipkg/kacs"
import { SD_ATTRIBUTE } from "@peipkg/kacs/abi"
import { Directory, errnoError, nativeSyscalls as sys } from "@peipkg/linux"
import { Kernel } from "@peipkg/linux/kernel"
import { Store } from "@peipkg/store"
import * as Layer from "effect/Layer"
import { beforeEach, expect, test } from "vitest"
import { memoryScratch, writeTree } from "./support/scratch.ts"
import { pkg, world } from "./support/world.ts"

const ROOT_SDDL =
  "O:SYG:SYD:P(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)(A;OICI;0x1200a9;;;BU)(A;OINP;FR;;;AU)"
const SECRET = "O:SYG:SYD:P(A;;FA;;;BA)"
const bytesOf = (sddl) => writeDescriptor(parseSddl(sddl))

function sddlOf(path) {
  using parent = Directory.open(sys, dirname(path))
  const bytes = sys.getLinkAttribute(parent.fd, basename(path), SD_ATTRIBUTE)
  return bytes && toSddl(parseDescriptor(bytes))
}

function setSddl(path, sddl) {
  const fd = fs.openSync(path, "r")
  try {
    sys.setAttribute(fd, SD_ATTRIBUTE, sddl && bytesOf(sddl))
  } finally {
    fs.closeSync(fd)
  }
}

beforeEach(({ skip }) => {
  try {
    setSddl(memoryScratch(), ROOT_SDDL)
  } catch {
    skip("storing a security attribute is not permitted")
  }
})

/** A Peios disk, mounted on this Linux. `boot` opens it under the fake kernel. */
async function disk(specs) {
  const w = await world()
  fs.mkdirSync(w.root)
  setSddl(w.root, ROOT_SDDL)
  await w.offer(specs)
  const on = (layer) => world({ dir: w.dir, root: w.root, plugins: [{ name: "kernel", layer }] })
  return Object.assign(w, { on, boot: () => on(fakeKernelLayer({ root: w.root, token: admin })) })
}

/** The entries that do not have exactly what their parent gives. */
function strays(root) {
  return fs
    .readdirSync(root, { recursive: true, withFileTypes: true })
    .map((entry) => [`${entry.parentPath}/${entry.name}`, entry.isDirectory() ? "dir" : "file"])
    .filter(([path]) => !path.includes(".fake-kacs"))
    .filter(([path, type]) => {
      const parent = parseSddl(sddlOf(dirname(path)) ?? "D:")
      return sddlOf(path) !== toSddl(inherit({ type, parent, creator: SYSTEM_CREATOR }))
    })
    .map(([path]) => path.slice(root.length))
}

const app = (version) =>
  pkg(`app ${version}`, {
    "usr/bin/app": `${version}`,
    "usr/bin/link": "-> app",
    "etc/app.conf": `${version}`,
  })

test("all that is created inherits: files, links, directories, state and SQLite's side files", async () => {
  const w = await disk([app(1)])
  await w.install("app")
  writeTree(w.root, { "etc/app.conf": "mine" })
  await w.offer([app(2)])
  await w.change({ upgrade: "all" })
  fs.rmSync(`${w.root}/var/lib/peipkg/db.sqlite`)
  await w.system.rebuild({ authorise: ["recovery"] })

  const store = new Store(w.root)
  using _lock = store.lock()
  store.write((db) => db.run("INSERT INTO meta VALUES ('a', '')"))
  expect(fs.statSync(`${store.database.path}-wal`).size).toBeGreaterThan(0)
  expect(strays(w.root)).toEqual([])
  expect(sddlOf(`${w.root}/etc/app.conf.peipkg-new`)).toContain("(A;OICIID;0x1200a9;;;BU)")
})

test("so does what worker threads create", async () => {
  const large = (name) =>
    pkg(name, { [`opt/${name}/data`]: Buffer.alloc(13 * 2 ** 20), [`opt/${name}/l`]: "-> data" })
  const w = await disk([large("aa"), large("bb")])
  await w.install("aa", "bb")
  expect(strays(w.root)).toEqual([])
})

test("verify reports those that are missing, and after a repair Peios opens the root", async () => {
  const sd = Buffer.from(bytesOf(SECRET)).toString("base64").replace(/=+$/, "")
  const w = await disk([{ ...app(1), sd_overrides: [{ path: "etc/app.conf", sd }] }])
  await w.install("app")
  const secret = sddlOf(`${w.root}/etc/app.conf`)
  writeTree(w.root, { "etc/app.conf": "mine" })
  const stripped = ["/etc/app.conf", "/usr/bin", "/usr/bin/app", "/var/lib", "/var/lib/peipkg/lock"]
  for (const path of stripped) setSddl(w.root + path, undefined)
  fs.rmSync(`${w.root}/usr/bin/link`)
  writeTree(w.root, { "usr/bin/link": "-> app" })

  const { ok, problems } = await w.system.verify()
  const bare = problems.filter(({ problem }) => problem === "no-descriptor").map(({ path }) => path)
  expect([ok, bare.sort()]).toEqual([false, [...stripped, "/usr/bin/link"].sort()])
  const peios = await w.boot()
  expect((await peios.refused({ uninstall: ["app"] })).code).toBe("permission-denied")

  await w.change({ repair: "all" })
  expect([strays(w.root), sddlOf(`${w.root}/etc/app.conf`)]).toEqual([["/etc/app.conf"], secret])
  const edited = [{ package: "app", path: "/etc/app.conf", problem: "edited" }]
  expect([(await w.system.verify()).problems, (await peios.system.verify()).problems]).toEqual([
    edited,
    edited,
  ])
  await peios.change({ uninstall: ["app"] })
})

test("who may not store a descriptor creates nothing", async () => {
  const w = await disk([app(1)])
  const setAttribute = () => {
    throw errnoError("EPERM", "setxattr")
  }
  const before = fs.readdirSync(w.root, { recursive: true })
  const unprivileged = await w.on(Layer.succeed(Kernel, { ...sys, setAttribute }))
  expect((await unprivileged.refused({ install: ["app"] })).code).toBe("sd-unsupported")
  expect(fs.readdirSync(w.root, { recursive: true })).toEqual(before)
})
