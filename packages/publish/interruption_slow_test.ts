import { readFileSync } from "node:fs"
import { errnoError, nativeSyscalls } from "@peipkg/linux"
import { Kernel } from "@peipkg/linux/kernel"
import { pkg, world } from "@peipkg/test/world"
import * as Layer from "effect/Layer"
import { expect, test } from "vitest"

test("a publisher, stopped at any operation, names no missing file, and the next publish completes it", async () => {
  let [countdown, stops] = [Infinity, 0]
  const kernel = { ...nativeSyscalls }
  for (const name of ["write", "rename", "mkdir", "unlink", "fsync"]) {
    kernel[name] = (...args) => {
      if (countdown-- <= 0) throw errnoError("EIO", name)
      return nativeSyscalls[name](...args)
    }
  }
  const plugins = [{ name: "failing", layer: Layer.succeed(Kernel, kernel) }]
  for (let done = false; !done; stops++) {
    const w = await world({ plugins })
    await w.system.publish.init(w.repoDir(), { name: "main", key: "test:1" })
    const file = await w.file(pkg("aa"))
    countdown = stops
    done = await w.system.publish
      .add(w.repoDir(), [file], { key: "test:1" })
      .then(Boolean, () => false)
    countdown = Infinity
    for (const kind of ["active", "archive"]) {
      const { packages } = JSON.parse(readFileSync(`${w.repoDir()}/index/${kind}.json`, "utf8"))
      for (const { url } of packages)
        expect(readFileSync(w.repoDir() + url)).toEqual(readFileSync(file))
    }
    await w.system.publish.add(w.repoDir(), [file], { key: "test:1" })
    expect(await w.system.publish.verify(w.repoDir()), `stop ${stops}`).toMatchObject({
      ok: true,
      packages: 1,
    })
  }
  expect(stops).toBeGreaterThan(20)
})
