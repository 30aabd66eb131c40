import { spawnSync } from "node:child_process"
import { chmodSync, statSync, writeFileSync } from "node:fs"

import { describe, expect, onTestFinished, test } from "vitest"
import { CHECKOUT, commandOn, PEIPKG, run, until } from "./support/command.ts"
import { filesIn, treeOf } from "./support/tree.ts"
import { pkg, world } from "./support/world.ts"

/** Large enough to be staged on worker threads. */
const large = (name, version) =>
  pkg(
    `${name} ${version}`,
    Object.fromEntries(
      Array.from({ length: 900 }, (_, i) => [`opt/${name}/${i}`, `${version} ${i}`]),
    ),
  )

/** A root about to be upgraded. `plugin(code)` gives the flags that load some code into the command. */
async function pendingUpgrade() {
  const w = await world()
  await w.offer([large("aa", 1), large("bb", 1)])
  await w.install("aa", "bb")
  await w.offer([large("aa", 2), large("bb", 2)])
  const plugin = (code) => {
    writeFileSync(`${w.dir}/hook.mjs`, `import * as fs from "node:fs"\n${code}`)
    return ["--plugin", `${w.dir}/hook.mjs`]
  }
  const whileStaging = (signal) =>
    plugin(`const timer = setInterval(() => {
      if (!fs.readdirSync("${w.root}/opt/aa").some((name) => name.includes("staged"))) return
      clearInterval(timer)
      process.kill(process.pid, "${signal}")
    }, 1).unref()
    export default { name: "hook" }`)
  return Object.assign(w, { peipkg: commandOn(w), plugin, whileStaging, old: treeOf(w.root) })
}

test("after SIGKILL, readers see the old state and recovery restores it", async () => {
  const w = await pendingUpgrade()
  expect((await w.peipkg(["upgrade", "-y", ...w.whileStaging("SIGKILL")])).signal).toBe("SIGKILL")
  expect(treeOf(w.root)).not.toEqual(w.old)
  expect(await w.installed()).toEqual(["aa 1-1", "bb 1-1"])
  expect((await w.peipkg(["recover"])).stdout).toContain("Transaction 2 was rolled back")
  expect(treeOf(w.root)).toEqual(w.old)
})

test.each(["SIGINT", "SIGTERM"])(
  "%s rolls back before the commit, and lets it finish after",
  async (signal) => {
    const w = await pendingUpgrade()
    const stopped = await w.peipkg(["upgrade", "-y", ...w.whileStaging(signal)])
    expect(stopped).toMatchObject({ code: 130, stderr: expect.stringContaining("Stopping safely") })
    expect(treeOf(w.root)).toEqual(w.old)
    expect((await w.system.history())[0]).toMatchObject({
      state: "rolled-back",
      summary: "cancelled",
    })

    const late = w.plugin(`export default { name: "hook", audit() {
    process.kill(process.pid, "${signal}")
    return new Promise((done) => setTimeout(done, 50))
  } }`)
    expect(await w.peipkg(["upgrade", "-y", ...late])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("Upgraded 2 packages"),
    })
    expect([Object.keys(treeOf(w.root)), (await w.system.verify()).ok]).toEqual([
      Object.keys(w.old),
      true,
    ])
  },
)

test("a second writer is turned away while readers carry on", async () => {
  const w = await pendingUpgrade()
  const first = w.peipkg(["upgrade", "-y", ...w.whileStaging("SIGSTOP")])
  onTestFinished(() => first.child.kill("SIGKILL"))
  await until(
    () => spawnSync("grep", ["-q", "stopped", `/proc/${first.child.pid}/status`]).status === 0,
  )
  expect(await w.peipkg(["uninstall", "-y", "aa"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("[locked]: another transaction is in progress"),
  })
  expect((await w.peipkg(["list"])).stdout).toContain("aa  1-1")
  first.child.kill("SIGCONT")
  expect([(await first).code, await w.installed()]).toEqual([0, ["aa 2-1", "bb 2-1"]])
})

test("closed output pipes and a strict umask change nothing", async () => {
  const w = await world()
  await w.offer([pkg("aa")])
  const running = run("sh", [
    "-c",
    'umask 077; exec "$@"',
    "sh",
    PEIPKG,
    ...commandOn(w).global,
    "install",
    "-y",
    "aa",
  ])
  running.child.stdout.destroy()
  running.child.stderr.destroy()
  expect((await running).code).toBe(0)
  expect(
    ["usr", "usr/share/aa/version"].map((path) => statSync(`${w.root}/${path}`).mode & 0o7777),
  ).toEqual([0o755, 0o755])
})

const NOBODY = { uid: 65_534, gid: 65_534 }
const canBeNobody =
  process.getuid() === 0 &&
  spawnSync(PEIPKG, ["--version"], { ...NOBODY, cwd: CHECKOUT }).status === 0

describe.skipIf(!canBeNobody)("an ordinary user", () => {
  test("reads a root that is not theirs, cannot change it, and installs into their own", async () => {
    const w = await world()
    await w.offer([
      pkg("aa"),
      pkg("bb"),
      pkg("guarded", undefined, {
        sd_overrides: [{ path: "usr/share/guarded", sd: "AQAEgAAAAAAAAAAAAAAAABQAAAACAAgAAAAAAA" }],
      }),
    ])
    await w.install("aa")
    chmodSync(w.dir, 0o777)
    expect((await commandOn(w)(["list"], NOBODY)).stdout).toBe("aa  1-1  noarch\n")
    expect((await commandOn(w)(["install", "--dry-run", "bb"], NOBODY)).code).toBe(0)
    expect(await commandOn(w)(["install", "-y", "bb"], NOBODY)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(
        /permission-denied[^]*Run as an operator who may read and write/,
      ),
    })

    const own = commandOn({ dir: w.dir, root: `${w.dir}/own` })
    await own(
      [
        "repo",
        "add",
        "main",
        w.url(),
        "--anchor",
        (await w.system.repos.list())[0].trust_anchors[0],
      ],
      NOBODY,
    )
    expect((await own(["install", "-y", "bb"], NOBODY)).code).toBe(0)
    expect((await own(["install", "-y", "guarded"], NOBODY)).stderr).toContain("[sd-unsupported]")
    expect(filesIn(`${w.dir}/own`)).toEqual({ "usr/share/bb/version": "1" })
  })
})
