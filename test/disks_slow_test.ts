import { spawnSync } from "node:child_process"
import * as fs from "node:fs"
import { Store } from "@peipkg/store"
import { describe, expect, test } from "vitest"
import { commandOn, PEIPKG, run } from "./support/command.ts"
import { pkg, world } from "./support/world.ts"

const canMount = spawnSync("unshare", ["-m", "mount", "-t", "tmpfs", "x", "/tmp"]).status === 0

/** A root with `aa` installed. Its last change, a hold, is as a crash would leave it: in these side files. */
async function crashedRoot(sideFiles) {
  const w = await world()
  await w.offer([pkg("aa"), pkg("bb")])
  await w.install("aa")
  const store = new Store(w.root)
  const copy = () => fs.cpSync(w.root, `${w.dir}/image`, { recursive: true })
  {
    using _lock = store.lock()
    store.write((db) => db.run("UPDATE ext_mark SET held = 1"))
    if (sideFiles.length > 0) copy()
  }
  if (sideFiles.length === 0) copy()
  for (const suffix of ["-wal", "-shm"].filter((each) => !sideFiles.includes(each)))
    fs.rmSync(`${w.dir}/image/var/lib/peipkg/db.sqlite${suffix}`, { force: true })
  return w
}

/** Puts the image on a small filesystem, in a namespace of its own, and runs each command there. */
async function onDisk(w, harm, commands) {
  const root = `${w.dir}/disk`
  const script = `set -e; mkdir disk; mount -t tmpfs -o size=2m,nr_inodes=99 x disk; cp -a image/. disk
    { ${harm}; } 2>/dev/null || true
    ${commands.map((command) => `"$@" --json ${command} || true; echo '#'`).join("\n")}`
  const args = ["-m", "sh", "-c", script, "sh", PEIPKG, ...commandOn({ dir: w.dir, root }).global]
  const { stdout } = await run("unshare", args, { cwd: w.dir })
  return stdout
    .split("#\n")
    .slice(0, -1)
    .map((text) => JSON.parse(text))
}

describe.skipIf(!canMount).each([
  ["full", "cat /dev/zero > disk/filler", "no-space", /0 B free|full/],
  ["out of inodes", "for i in $(seq 99); do touch disk/$i || true; done", "no-space", /inodes/],
  ["read-only", "mount -o remount,ro disk", "read-only-filesystem", /read-only/],
])("on a disk that is %s", (_, harm, code, cause) => {
  test.each([[[]], [["-wal", "-shm"]], [["-wal"]]])(
    "queries work, and a change says why it cannot (side files: %j)",
    async (sideFiles) => {
      const commands = ["list", "verify", "install -y bb", "info aa"]
      const [list, verify, install, info] = await onDisk(
        await crashedRoot(sideFiles),
        harm,
        commands,
      )
      expect([list, verify, info]).toMatchObject([
        [{ name: "aa", held: true }],
        { ok: true },
        { held: true },
      ])
      expect(install.error).toMatchObject({ code, message: expect.stringMatching(cause) })
    },
  )
})

test.skipIf(!canMount)(
  "on a full disk a hold is refused with the cause, and clean still frees space",
  async () => {
    const w = await crashedRoot([])
    fs.writeFileSync(`${w.dir}/image/var/lib/peipkg/cache/old`, Buffer.alloc(500_000))
    const commands = ["unhold aa", "clean", "unhold aa"]
    expect(await onDisk(w, "cat /dev/zero > disk/filler", commands)).toMatchObject([
      { error: { code: "no-space" } },
      { bytes: expect.any(Number) },
      { held: false },
    ])
  },
)
