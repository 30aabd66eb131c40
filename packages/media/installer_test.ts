import { rejected } from "@peipkg/test/errors"
import { pkg, world } from "@peipkg/test/world"
import { expect, test, vi } from "vitest"

vi.mock("node:fs", async (original) => {
  const fs = await original()
  return { ...fs, existsSync: (path) => !String(path).endsWith("usb.cjs") && fs.existsSync(path) }
})

test("a peipkg whose installer was not built says so", async () => {
  const w = await world()
  await w.offer([pkg("app")])
  const error = await rejected(w.system.media.create(`${w.dir}/medium`, ["app"]))
  expect(error.code).toBe("installer-unavailable")
})
