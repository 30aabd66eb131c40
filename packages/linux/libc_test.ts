import { execFileSync } from "node:child_process"
import { readFileSync } from "node:fs"
import { tool } from "@peipkg/test/needs"
import { expect, test } from "vitest"

test.skipIf(!tool("objdump"))("every function that is looked up is in glibc 2.28", () => {
  const [library] = /\/\S*\/libc\.so\.6/.exec(readFileSync("/proc/self/maps", "utf8"))
  const exported = execFileSync("objdump", ["-T", library], { encoding: "utf8" })
  const old = [...exported.matchAll(/GLIBC_2\.(\d+)\S*\s+(\w+)$/gm)]
    .filter(([, minor]) => minor <= 28)
    .map((match) => match[2])
  const source = readFileSync(`${import.meta.dirname}/libc.ts`, "utf8")
  const wanted = Array.from(source.matchAll(/"(?:int|long) (\w+)\(/g), (match) => match[1])
  expect([wanted.includes("statx"), old.includes("getdents64")]).toEqual([true, false])
  expect(wanted.filter((name) => !old.includes(name))).toEqual([])
})
