import { readFileSync } from "node:fs"
import { rejected } from "@peipkg/test/errors"
import { envelopeBy, forgeRepository } from "@peipkg/test/forged_repository"
import { KEY, sha256, testKey } from "@peipkg/test/packages"
import { memoryScratch } from "@peipkg/test/scratch"
import { expect, test } from "vitest"
import { openRepository } from "./public.ts"

function client() {
  const dir = memoryScratch()
  const options = { url: `${dir}/repo`, anchors: [KEY.fingerprint], stateDir: `${dir}/state` }
  return (served, more) => {
    forgeRepository(options.url, { generated: new Date().toISOString(), ...served })
    return openRepository({ ...options, ...more })
  }
}

test("it downloads from either index, and only what has the listed hash", async () => {
  const open = client()
  const substituted = await open({ after: { "p/demo.peipkg": "other" } })
  const refusal = await rejected(substituted.download(substituted.entries.all()[0]))
  expect(refusal.code).toBe("package-hash-mismatch")
  const repository = await open({ version: 2 })
  for (const [entry] of [(await repository.archive()).all(), repository.entries.all()])
    expect(sha256(readFileSync(await repository.download(entry)))).toBe(entry.hash.value)
})

test("floors last from run to run, and trust follows a rotation away from the anchor", async () => {
  const [open, next] = [client(), testKey(2)]
  await open({ version: 2, keys: [KEY, next].map((key) => [key, "active"]) })
  expect((await rejected(open({ version: 1 }))).code).toBe("index-rollback")
  const rotated = await open({ version: 3, keys: [[next, "active"]], sign: envelopeBy(next) })
  expect(rotated.index_version).toBe(3)
})

test("an old index needs consent, and a mistyped option is named", async () => {
  const [open, old] = [client(), { generated: "2020-01-01T00:00:00Z" }]
  expect((await rejected(open(old))).details.kind).toBe("stale")
  expect((await open(old, { authorise: ["stale"] })).entries.size).toBe(1)
  expect((await rejected(open(old, { insecur: true }))).message).toContain('"insecure"')
})
