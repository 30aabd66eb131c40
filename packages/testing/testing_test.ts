import { existsSync, readFileSync, readlinkSync } from "node:fs"
import { rejected } from "@peipkg/test/errors"
import { expect, test } from "vitest"
import { testRepository, testSystem } from "./mod.ts"

test("a repository and a system work together, and leave nothing", async () => {
  const files = { "usr/bin/app": "one", "usr/bin/alias": { link: "app" }, "var/lib/app/": "" }
  const repo = await testRepository([{ name: "app", version: "1-1", files, dependencies: ["lib"] }])
  await using other = await testRepository([{ name: "lib", version: "1-1" }])
  const system = await testSystem({ repositories: [repo, other] })
  await system.change({ install: ["app"] })
  expect(readFileSync(`${system.root}/usr/bin/app`, "utf8")).toBe("one")
  expect(readlinkSync(`${system.root}/usr/bin/alias`)).toBe("app")
  expect(system.events.at(-1)).toMatchObject({
    type: "peipkg.install",
    root: system.root,
    repo: "test2,test",
  })

  await repo.publish([{ name: "app", version: "2-1" }])
  await system.repos.refresh()
  system.clock.advance(365 * 86_400_000)
  expect((await rejected(system.change({ upgrade: "all" }))).details.kind).toBe("stale")
  system.clock.set(new Date())
  await system.change({ upgrade: "all" })
  expect(system.events.at(-1).packages).toMatchObject([{ version: "2-1", from_version: "1-1" }])

  await Promise.all([system.close(), repo.close()])
  expect([system.root, repo.directory].filter(existsSync)).toEqual([])
})

test("a package's mistake is the packer's own error", async () => {
  const bad = { name: "app", version: "1-1", files: { "home/x": "" } }
  expect((await rejected(testRepository([bad]))).code).toBe("layout")
  await expect(testRepository([{ ...bad, files: { "../x": "" } }])).rejects.toThrow(
    "within the root",
  )
})
