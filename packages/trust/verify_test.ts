import { readFileSync } from "node:fs"
import { thrown } from "@peipkg/test/errors"
import { bareBy, envelopeBy, forgeRepository } from "@peipkg/test/forged_repository"
import { KEY, testKey } from "@peipkg/test/packages"
import { scratch } from "@peipkg/test/scratch"
import { expect, test } from "vitest"
import { verifyDescriptor, verifyIndex } from "./public.ts"

const OTHER = testKey(2)
const listing = (...status) => [
  [KEY, "active"],
  [OTHER, ...status],
]

function verified(options, indexOptions) {
  const dir = `${scratch()}/repo`
  forgeRepository(dir, options)
  const signed = (path) => ({
    bytes: readFileSync(`${dir}/${path}`),
    signature: readFileSync(`${dir}/${path}.sig`),
  })
  const now = new Date("2026-12-20")
  const keys = [readFileSync(`${dir}/keys/${KEY.fingerprint}.pub`, "utf8"), OTHER.publicKey]
  const trusted = verifyDescriptor(signed("repo.json"), { anchors: [KEY.fingerprint], keys, now })
  return verifyIndex(signed("index/active.json"), trusted, { now, ...indexOptions })
}

test.each([
  [KEY, {}],
  [KEY, { sign: bareBy(KEY) }],
  [OTHER, { keys: listing("active"), signIndex: envelopeBy(OTHER) }],
])("a sound repository verifies (%#)", (key, options) => {
  const { signer, entries } = verified(options)
  expect([signer, entries.names()]).toEqual([key.fingerprint, ["demo"]])
})

// prettier-ignore
test.each([
  ["anchor-mismatch", { keys: listing("active"), sign: envelopeBy(OTHER) }],
  ["signature-unknown-key", { signIndex: envelopeBy(OTHER) }],
  ["signature-key-revoked", { keys: listing("revoked"), signIndex: envelopeBy(OTHER) }],
  ["signature-key-expired", { keys: listing("transitioning", "2026-12-19T00:00:00Z"), signIndex: envelopeBy(OTHER) }],
  ["signature-invalid", { signIndex: (text) => envelopeBy(KEY)(`${text} `) }],
  ["descriptor-rollback", { descriptor: { descriptor_version: 1 }, index: { min_descriptor_version: 2 } }],
  ["index-mismatch", {}, { kind: "archive" }],
  ["index-rollback", {}, { minVersion: 2 }],
])("%s", (code, options, indexOptions) => {
  expect(thrown(() => verified(options, indexOptions)).code).toBe(code)
})
