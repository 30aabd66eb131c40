import { mkdirSync } from "node:fs"
import { nativeSyscalls, Tree } from "@peipkg/linux"
import { scratch } from "@peipkg/test/scratch"
import { expect, test } from "vitest"
import { Flusher } from "./flush.ts"

test("a filesystem is flushed once, through a descriptor that was open before the writing", async () => {
  const root = scratch()
  for (const name of ["a", "b"]) mkdirSync(`${root}/${name}`)
  const [calls, stop] = [[], new AbortController()]
  const watched = ["open", "syncfs", "startSyncfs"].map((name) => [
    name,
    (...args) => {
      if (calls.push(name) === 2 && name === "startSyncfs") stop.abort()
      return nativeSyscalls[name](...args)
    },
  ])
  using tree = new Tree({ ...nativeSyscalls, ...Object.fromEntries(watched) }, root)
  using flusher = new Flusher(tree, ["a", "b", "b/pruned"])

  calls.length = 0
  await flusher.writeBehind(stop.signal)
  flusher.flush()
  expect(calls).toEqual(["startSyncfs", "startSyncfs", "syncfs"])
})
