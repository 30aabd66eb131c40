import { readdirSync, readlinkSync } from "node:fs"
import { scratch } from "@peipkg/test/scratch"
import { afterEach, expect, test, vi } from "vitest"
import { Accumulator } from "./accumulator.ts"

afterEach(() => vi.unstubAllEnvs())

const openIn = (dir) =>
  readdirSync("/proc/self/fd").filter((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`).startsWith(dir)
    } catch {
      return false
    }
  }).length

test.each([
  ["in a nameless file", "", 1],
  ["in memory, without a temporary directory", "/absent", 0],
])("the excess waits %s", (_, suffix, files) => {
  const dir = scratch()
  vi.stubEnv("TMPDIR", dir + suffix)
  {
    using gathered = new Accumulator(4)
    const reused = Buffer.alloc(3)
    for (const text of ["abc", "def", "ghi"]) gathered.add(reused.fill(text))
    expect(String(gathered.bytes())).toBe("abcdefghi")
    expect([openIn(dir), readdirSync(dir)]).toEqual([files, []])
  }
  expect(openIn(dir)).toBe(0)
})
