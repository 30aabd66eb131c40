import { execFileSync } from "node:child_process"
import { existsSync, globSync, readFileSync, rmSync } from "node:fs"
import { describe, expect, test } from "vitest"
import { memoryScratch } from "./support/scratch.ts"
import { filesIn } from "./support/tree.ts"
import { world } from "./support/world.ts"

describe.each(globSync("*.tar.gz", { cwd: `${import.meta.dirname}/fixtures` }))(
  "what %s holds",
  (fixture) => {
    async function opened(root) {
      const dir = memoryScratch()
      execFileSync("tar", ["-xf", `${import.meta.dirname}/fixtures/${fixture}`, "-C", dir])
      const site = {
        name: "site",
        transports: {
          https: async (url) => new Response(readFileSync(`${dir}/repo${url.pathname}`)),
        },
      }
      return world({ dir, root: `${dir}/${root}`, plugins: [site] })
    }

    test("the root opens whole, and its plan and history still work", async () => {
      const w = await opened("settled")
      const marks = (await w.system.list()).map(({ name, explicit, held, orphaned }) => [
        name,
        explicit,
        held,
        orphaned,
      ])
      expect(marks).toEqual([
        ["app", true, false, false],
        ["held", true, true, false],
        ["lib", false, false, false],
      ])
      expect(await w.system.repos.list()).toMatchObject([
        { official: true, trusted: true, index_version: 7 },
      ])
      expect((await w.system.verify()).problems).toEqual([
        { package: "app", path: "/etc/app.conf", problem: "edited" },
      ])
      await w.system.apply(JSON.parse(readFileSync(`${w.dir}/plan.json`, "utf8")))
      await w.change({ undo: 2 })
      expect(filesIn(w.root)).toMatchObject({
        "etc/gone.conf": "edited",
        "etc/app.conf.peipkg-new": "2-1",
        "usr/share/gone/version": "1-1",
      })
    })

    test("the root survives the loss of its database, after one change if it has no record", async () => {
      const w = await opened("settled")
      if (!existsSync(`${w.root}/var/lib/peipkg/record.json`)) await w.system.hold("lib")
      const state = () => Promise.all([w.system.list(), w.system.repos.list(), w.system.verify()])
      const before = await state()
      rmSync(`${w.root}/var/lib/peipkg/db.sqlite`)
      await w.system.rebuild({ authorise: ["recovery"] })
      expect(await state()).toEqual(before)
      await w.install("gone")
      expect(filesIn(w.root)["etc/gone.conf"]).toBe("edited")
    })

    test("the pending transaction rolls back", async () => {
      const w = await opened("pending")
      expect(filesIn(w.root)["usr/share/app/version"]).toBe("2-1")
      await w.system.recover()
      expect(filesIn(w.root)).toEqual(filesIn(`${w.dir}/settled`))
    })

    test("the repository verifies and serves its chunks, and the medium installs", async () => {
      const w = await opened("settled")
      expect(await w.system.publish.verify(`${w.dir}/repo`)).toMatchObject({ ok: true, checked: 5 })
      await w.system.media.change(`${w.dir}/medium`, { upgrade: "all" }, { imageAnchors: false })
      await w.system.clean()
      rmSync(`${w.dir}/repo/p`, { recursive: true })
      await w.change({ undo: "last" }, "downgrade")
      expect(await w.installed()).toContain("app 1-1")
    })
  },
)
