import { pkg, world } from "@peipkg/test/world"
import { Ajv2020 } from "ajv/dist/2020.js"
import { expect, test } from "vitest"

const MANIFEST = {
  name: "aa",
  version: "1-1",
  architecture: "noarch",
  dependencies: ["bb >= 1", { name: "cc" }],
}
const SYSTEM = {
  schema: 1,
  arch: "x86_64",
  source_date: "2026-12-01T00:00:00Z",
  package: [{ name: "aa" }],
}

test("another validator takes each schema, accepts what peipkg does, and refuses a mistake", async () => {
  const w = await world()
  await w.offer([pkg("aa")])
  const { plan } = await w.install("aa")
  for (const [name, right, mistake] of [
    ["manifest", MANIFEST, { licence: "MIT" }],
    [
      "settings",
      { limits: { entries: 5 }, repos: { main: { enabled: false } } },
      { parallel_downloads: 0 },
    ],
    ["repo", { base_url: "https://example.org", priority: 20 }, { priority: "20" }],
    [
      "host",
      { plugins: ["a.ts", { module: "peipkg/plugins/policy", options: {} }] },
      { plugin: [] },
    ],
    ["system", SYSTEM, { package: [{}] }],
    ["plan", plan, { operations: [{ action: "explode" }] }],
    ["event", w.events.at(-1), { outcome: "perhaps" }],
  ]) {
    const validate = new Ajv2020({ strict: true, validateFormats: false }).compile(
      await w.system.schema(name),
    )
    expect([validate(right), validate.errors], name).toEqual([true, null])
    expect(validate({ ...right, ...mistake }), name).toBe(false)
  }
})
