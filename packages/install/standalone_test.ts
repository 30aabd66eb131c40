import { rejected } from "@peipkg/test/errors"
import { KEY, testKey } from "@peipkg/test/packages"
import { writeTree } from "@peipkg/test/scratch"
import { filesIn } from "@peipkg/test/tree"
import { pkg, world } from "@peipkg/test/world"
import { expect, test } from "vitest"
import { changeRoot, checkRoot, recoverRoot } from "./public.ts"

const keys = [KEY.publicKey]

test("files signed by a given key install, upgrade and go, and are audited", async () => {
  const [w, events] = [await world(), []]
  const change = (request) => changeRoot(w.root, { ...request, keys, audit: (e) => events.push(e) })
  await change({ install: [await w.file(pkg("aa 1")), await w.file(pkg("bb"))] })
  await change({ install: [await w.file(pkg("aa 2"))], remove: ["bb"] })
  expect([filesIn(w.root), await w.installed()]).toEqual([
    { "usr/share/aa/version": "2" },
    ["aa 2-1"],
  ])
  expect(events.map(({ reason }) => reason)).toEqual(["2 installed", "1 removed", "1 upgraded"])

  writeTree(w.root, { "usr/share/aa/version": "damaged" })
  expect([await recoverRoot(w.root), await checkRoot(w.root)]).toEqual([
    [],
    [{ package: "aa", path: "/usr/share/aa/version", problem: "modified" }],
  ])
})

test("what it cannot judge, it refuses", async () => {
  const w = await world()
  const refusal = async (request) => (await rejected(changeRoot(w.root, { keys, ...request }))).code
  const file = (fields) => w.file(pkg("aa", undefined, fields))
  expect(await refusal({ install: [await file({ signer: testKey(2) })] })).toBe(
    "signature-unknown-key",
  )
  expect(await refusal({ instal: [await file()] })).toBe("setting-invalid")
  for (const request of [
    { install: [await file({ architecture: "riscv64" })] },
    { install: [await file(), await file()] },
    { remove: ["aa"] },
  ])
    expect(await refusal(request)).toBe("change-refused")
  await w.offer([pkg("bb")])
  expect([await refusal({ install: [await file()] }), filesIn(w.root)]).toEqual([
    "change-refused",
    {},
  ])
})
