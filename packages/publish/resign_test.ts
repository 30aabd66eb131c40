import { satisfies } from "@peipkg/format"
import { bentPackage } from "@peipkg/test/bent_package"
import { rejected } from "@peipkg/test/errors"
import { draftOf, testKey } from "@peipkg/test/packages"
import { pkg, world } from "@peipkg/test/world"
import { expect, test } from "vitest"
import { repinRelations } from "./repin.ts"

test("every constraint treats the new revision as it treated the old, and earlier ones as before", () => {
  const operands = ["1", "1-1", "1-2", "0:1.-2", "1-3", "1-4", "2-1"]
  const clauses = ["", "= ", "<", "<=", ">", ">= ", "!="].flatMap((operator) =>
    operands.map((operand) => operator + operand),
  )
  for (const constraint of [
    ...clauses,
    ...clauses.flatMap((a) => clauses.map((b) => `${a}, ${b}`)),
  ]) {
    const relation = [{ name: "bad", constraint }]
    const before = draftOf({
      dependencies: relation,
      optional_dependencies: relation,
      conflicts: relation,
      replaces: relation,
    })
    const after = repinRelations(before, new Map([["bad", "1-2"]]), new Set())
    for (const [list, [changed]] of Object.entries(after)) {
      const kept = list.includes("dependencies") ? ["1-1", "2-1"] : ["1-1", "1-2", "2-1"]
      expect(
        ["1-3", ...kept].map((version) => satisfies(version, changed.constraint)),
        `${list}: ${constraint}`,
      ).toEqual(["1-2", ...kept].map((version) => satisfies(version, constraint)))
    }
  }
})

async function withSecondKey(packages) {
  const w = await world()
  await w.offer([])
  await w.system.publish.keys.add(w.repoDir(), "test:2", { key: "test:1" })
  await w.system.publish.add(w.repoDir(), await Promise.all(packages.map(w.file)), {
    key: "test:1",
  })
  return w
}

test("a conflict survives, though its holder was signed by the new key already", async () => {
  const holder = pkg("good", undefined, {
    conflicts: ["bad <= 1-1"],
    description: "Good — very",
    signer: testKey(2),
  })
  const w = await withSecondKey([pkg("bad"), holder])
  await w.system.publish.resign(w.repoDir(), { key: "test:2" })
  await w.system.repos.refresh()
  expect((await w.refused({ install: ["good=1-2", "bad=1-2"] })).code).toBe("package-conflict")
})

test("a relation with a field that would be lost is not re-signed", async () => {
  const w = await withSecondKey([
    bentPackage({ manifest: { conflicts: [{ name: "aa", root: "initramfs" }] } }),
  ])
  expect(await rejected(w.system.publish.resign(w.repoDir(), { key: "test:2" }))).toMatchObject({
    code: "resign-refused",
    message: "demo 1.0-1 would lose its field root",
  })
})
