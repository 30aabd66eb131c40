import { execFileSync } from "node:child_process"
import { readdirSync, readFileSync } from "node:fs"
import { thrown } from "@peipkg/test/errors"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { expect, test } from "vitest"
import { Directory, nativeSyscalls as sys, Tree } from "./mod.ts"

test("no operation follows a link, at any depth", () => {
  const outside = writeTree(scratch(), { secret: "s" })
  const root = writeTree(scratch(), { "a/dir": `-> ${outside}`, "a/file": `-> ${outside}/secret` })
  using tree = new Tree(sys, root)
  expect(thrown(() => tree.directory("a/dir")).code).toBe("path-not-followed")
  expect(tree.stat("a/dir/secret")).toBeUndefined()
  expect(() => tree.directory("a/../..")).toThrow("not a path inside the root")
  expect(thrown(() => tree.directory("").descend("a/dir/new", true)).code).toBe("path-not-followed")
  expect(thrown(() => tree.directory("a").readFile("file", 999)).code).toBe("path-not-followed")
  tree.directory("a").writeFile("file", Buffer.from("new"))
  expect([readdirSync(outside), readFileSync(`${outside}/secret`, "utf8")]).toEqual([
    ["secret"],
    "s",
  ])
  expect([...tree.walk("")].map(({ path }) => path)).toEqual(["a", "a/dir", "a/file"])
})

test("a FIFO neither hangs nor reads, and limits hold", () => {
  const root = writeTree(scratch(), { big: "12345" })
  execFileSync("mkfifo", [`${root}/pipe`])
  using directory = Directory.open(sys, root)
  expect(thrown(() => directory.readFile("pipe", 9)).code).toBe("path-not-followed")
  expect(thrown(() => directory.readFile("big", 4)).code).toBe("file-too-large")
  expect(`${directory.readFile("big", 5)}`).toBe("12345")
})

test("a failed write keeps the old file and leaves nothing", () => {
  const root = writeTree(scratch(), { a: "old" })
  using directory = Directory.open(sys, root)
  function* failing() {
    yield Buffer.from("new")
    throw new Error("source failed")
  }
  expect(() => directory.writeFile("a", failing())).toThrow("source failed")
  expect([directory.list(), readFileSync(`${root}/a`, "utf8")]).toEqual([["a"], "old"])
})

test("exchange swaps a file with a directory, and a lock excludes", () => {
  using directory = Directory.open(sys, writeTree(scratch(), { a: "", "b/": "" }))
  sys.rename(directory.fd, "a", "b", "exchange")
  expect([directory.stat("a").type, directory.stat("b").type]).toEqual(["dir", "file"])
  const fds = [directory.open("b", "append"), directory.open("b", "append")]
  expect(fds.map((fd) => sys.tryLock(fd))).toEqual([true, false])
  fds.forEach((fd) => sys.close(fd))
})
