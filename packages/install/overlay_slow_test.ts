import { chmodSync, mkdirSync, rmSync, statSync } from "node:fs"
import { errnoError } from "@peipkg/linux"
import { Store } from "@peipkg/store"
import { mountOverlay, privateMounts } from "@peipkg/test/mounts"
import { memoryScratch } from "@peipkg/test/scratch"
import { treeOf } from "@peipkg/test/tree"
import { expect, test } from "vitest"
import { restore } from "./testing/image.ts"
import { instrument } from "./testing/instrument.ts"
import { mixedTransaction, recoverOn, stateOf } from "./testing/scenario.ts"

/** A store that fails at its change numbered `at`, and if it has `crashed`, at every operation after. */
function faulty(root, at, crashed) {
  const probe = { left: at }
  function before({ name, mutates }) {
    if ((mutates && probe.left-- === 0) || (crashed && probe.left < 0))
      throw errnoError("EIO", name)
  }
  return Object.assign(probe, { store: instrument(root, { before }) })
}

test.skipIf(!privateMounts())(
  "on overlayfs, a failure or a crash at any change ends old or new",
  async ({ annotate }) => {
    const { root, image, run, old, new: changed } = await mixedTransaction()
    const [lower, layer] = [`${memoryScratch()}/lower`, `${memoryScratch()}/layer`]
    restore(lower, image)
    const directories = ["opt/dir-to-link", "opt/dir-to-link/in"]
    for (const path of directories) chmodSync(`${lower}/${path}`, 0o750)
    const counts = { changes: 0, recoveries: 0 }

    /** Gives whether the last fault was reached, and whether the first left a directory half moved. */
    async function attempt(at, crashed, again) {
      rmSync(layer, { recursive: true, force: true })
      mkdirSync(layer)
      using _overlay = mountOverlay(root, lower, layer)
      let probe = faulty(root, at, crashed)
      await run(probe.store)
      const halfMoved = Object.keys(treeOf(root)).some((path) => path.includes("link.peipkg-moved"))
      if (again !== undefined) await recoverOn((probe = faulty(root, again, true)).store)

      const label = `change ${at}, then ${again}`
      expect((await recoverOn(new Store(root), "rollback")).error, label).toBeUndefined()
      expect([old, changed], label).toContain(stateOf(root))
      for (const path of stateOf(root) === old ? directories : [])
        expect(statSync(`${root}/${path}`).mode & 0o777, label).toBe(0o750)
      if (probe.left >= 0 && again === undefined) expect(stateOf(root)).toBe(changed)
      return { reached: probe.left < 0, halfMoved }
    }

    const halfway = []
    for (; (await attempt(counts.changes, false)).reached; counts.changes++)
      if ((await attempt(counts.changes, true)).halfMoved) halfway.push(counts.changes)
    expect(halfway.length).toBeGreaterThan(3)
    for (const at of [halfway[1], halfway.at(-2), halfway.at(-1)])
      for (let again = 0; again < 12 && (await attempt(at, true, again)).reached; again++)
        counts.recoveries++
    await annotate(`${counts.changes} changes, and ${counts.recoveries} of recoveries`)
  },
)
