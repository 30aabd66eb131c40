import { admin, fakeKernel, fakeKernelLayer, initFakeRoot } from "@peipkg/fake-kacs"
import { scratch } from "@peipkg/test/scratch"
import { pkg, world } from "@peipkg/test/world"
import { expect, test } from "vitest"

test("on Peios, the publisher's lock and files go through the kernel, and inherit descriptors", async () => {
  const dir = scratch()
  const root = `${dir}/root`
  initFakeRoot(root)
  const plugins = [{ name: "peios", layer: fakeKernelLayer({ root, token: admin }) }]
  const w = await world({ dir, root, plugins })
  const [{ publish }, repo, key] = [w.system, `${root}/srv/repo`, "test:1"]
  await publish.init(repo, { name: "main", key })
  await publish.add(repo, [await w.file(pkg("aa"))], { key, hashStores: [`${repo}/chunks`] })
  expect((await publish.verify(repo)).ok).toBe(true)
  for (const path of ["repo.json", "chunks", "p/aa/1-1/aa_1-1_noarch.peipkg"])
    expect(fakeKernel({ root, token: admin }).getSddl(`srv/repo/${path}`)).toContain(
      `O:${admin.user}`,
    )
})
