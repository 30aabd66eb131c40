import { writeFileSync } from "node:fs"
import { Directory, nativeSyscalls, tryLock } from "@peipkg/linux"
import { Store } from "@peipkg/store"
import { expect, onTestFinished, test } from "vitest"
import { commandOn, until } from "./support/command.ts"
import { pkg, world } from "./support/world.ts"

async function busyRoot(names = ["aa"]) {
  const w = await world()
  await w.offer(names.map((name) => pkg(name)))
  return Object.assign(w, { peipkg: commandOn(w), lock: new Store(w.root).lock() })
}

const waiting = ({ output, child }) =>
  until(() => output.stderr.includes("waiting") || child.exitCode !== null)

test("without --wait, or once it has passed, the holder is named; queries do not wait", async () => {
  const w = await busyRoot()
  using _lock = w.lock
  for (const flags of [[], ["--wait", "1"]]) {
    const { code, stdout } = await w.peipkg(["install", "-y", "--json", "aa", ...flags])
    expect([code, stdout]).toEqual([
      1,
      expect.stringMatching(`"locked"[^]*process ${process.pid} `),
    ])
  }
  expect((await w.peipkg(["list"])).code).toBe(0)
})

test("a queue of waiters all get their turn, and readers beside them see whole states", async () => {
  const names = ["aa", "bb", "cc", "dd"]
  const w = await busyRoot(names)
  const queue = names.map((name) => w.peipkg(["install", "-y", "--wait", "600", name]))
  await Promise.all(queue.map(waiting))
  expect(queue[0].output.stderr).toContain(`process ${process.pid} `)
  w.lock[Symbol.dispose]()

  const ended = Promise.all(queue)
  const counts = []
  while (queue.some(({ child }) => child.exitCode === null)) {
    counts.push((await w.system.list()).length)
    await new Promise((done) => setTimeout(done))
  }
  expect((await ended).map(({ code }) => code)).toEqual([0, 0, 0, 0])
  expect(counts).toEqual(counts.toSorted((a, b) => a - b))
  expect(await w.system.verify()).toMatchObject({ ok: true, packages: 4 })
})

test("an interrupt ends the wait, and changes nothing", async () => {
  const w = await busyRoot()
  using _lock = w.lock
  const waiter = w.peipkg(["install", "-y", "--wait", "600", "aa"])
  await waiting(waiter)
  waiter.child.kill("SIGINT")
  expect([(await waiter).code === 0, await w.installed()]).toEqual([false, []])
})

test("a holder that is killed hands the lock on", async () => {
  const w = await busyRoot()
  w.lock[Symbol.dispose]()
  const hang = `${w.dir}/hang.mjs`
  writeFileSync(
    hang,
    `export default { name: "hang", beforeTransaction: () => new Promise(() => { console.error("held"); setInterval(() => {}, 1000) }) }`,
  )
  const holder = w.peipkg(["install", "-y", "--plugin", hang, "aa"])
  onTestFinished(() => void holder.child.kill("SIGKILL"))
  await until(() => holder.output.stderr.includes("held") || holder.child.exitCode !== null)
  const waiter = w.peipkg(["install", "-y", "--wait", "600", "aa"])
  await waiting(waiter)
  expect(waiter.output.stderr).toContain(`process ${holder.child.pid} `)
  holder.child.kill("SIGKILL")
  expect([(await waiter).code, await w.installed()]).toEqual([0, ["aa 1-1"]])
})

test("a publisher waits too, and leaves no lock file", async () => {
  const w = await world()
  const [repo, key] = [w.repoDir(), `${w.dir}/key`]
  await w.system.keys.generate(key)
  await w.system.publish.init(repo, { name: "main", key })
  using directory = Directory.open(nativeSyscalls, repo)
  const before = directory.list()
  const lock = tryLock(directory, { name: ".lock", transient: true })
  const waiter = commandOn(w)(["publish", "touch", repo, "--key", key, "--wait", "600"])
  await waiting(waiter)
  lock[Symbol.dispose]()
  expect([(await waiter).code, directory.list()]).toEqual([0, before])
})
