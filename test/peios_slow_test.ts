import { admin } from "@peipkg/fake-kacs"
import { expect, test } from "vitest"
import { CHECKOUT, clockFlags, run } from "./support/command.ts"
import { KEY } from "./support/packages.ts"
import { pkg, world } from "./support/world.ts"

test("peipkg-fake-kacs runs the real command, with its exit code", async () => {
  const w = await world()
  await w.offer([pkg("aa")])
  const root = `${w.dir}/fake`
  const fake = (...args) => run(`${CHECKOUT}/tools/bin/peipkg-fake-kacs`, args)
  const as = (who, ...args) => fake("run", root, "--as", who, "--", ...clockFlags(w.dir), ...args)
  await fake("init", root)
  await as("admin", "repo", "add", "main", w.url(), "--anchor", KEY.fingerprint)
  expect([
    (await as("user", "install", "-y", "aa")).code,
    (await as("admin", "install", "-y", "aa")).code,
  ]).toEqual([1, 0])
  expect((await as("user", "verify")).code).toBe(0)
  expect((await fake("sd", root, "usr/share/aa/version")).stdout).toContain(admin.user)
  expect((await fake("events", root)).stdout).toContain('"type":"peipkg.install"')
})
