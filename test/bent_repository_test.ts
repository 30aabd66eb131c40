import { existsSync } from "node:fs"
import { encodePublicKey } from "@peipkg/crypto"
import { expect, test } from "vitest"
import { bentPackage } from "./support/bent_package.ts"
import { rejected } from "./support/errors.ts"
import { bareBy, envelopeBy } from "./support/forged_repository.ts"
import { KEY } from "./support/packages.ts"
import { treeOf } from "./support/tree.ts"
import { NOW, pkg } from "./support/world.ts"
import {
  added,
  BOTH,
  DEMO,
  forge,
  payload,
  SECOND,
  THIRD,
  wrongSignature,
} from "./support/forged_world.ts"

test.each([
  ["anchor-mismatch", "other keys", { keys: [[SECOND, "active"]], sign: envelopeBy(SECOND) }],
  [
    "signature-unknown-key",
    "a listed key that no anchor names",
    { keys: BOTH, sign: envelopeBy(SECOND) },
  ],
  [
    "key-fingerprint-mismatch",
    "another key's file",
    { after: { [`keys/${KEY.fingerprint}.pub`]: encodePublicKey(SECOND.publicKey) } },
  ],
  ["signature-missing", "an unsigned descriptor", { signDescriptor: null }],
  ["signature-missing", "an unsigned index", { signIndex: null }],
  [
    "signature-invalid",
    "an altered descriptor",
    { signDescriptor: (text) => envelopeBy(KEY)(`${text} `) },
  ],
  ["signature-invalid", "an altered index", { signIndex: (text) => bareBy(KEY)(`${text} `) }],
  ["signature-malformed", "junk for a signature", { sign: () => "junk" }],
  ["signature-unknown-key", "a foreign index", { signIndex: envelopeBy(THIRD) }],
  [
    "signature-key-revoked",
    "a key that revokes itself",
    {
      keys: [
        [KEY, "revoked"],
        [SECOND, "active"],
      ],
    },
  ],
  [
    "signature-key-expired",
    "an expired key",
    {
      keys: [
        [KEY, "transitioning", "2026-12-19T00:00:00Z"],
        [SECOND, "active"],
      ],
    },
  ],
  [
    "field-missing",
    "a transition without an end",
    {
      keys: [
        [KEY, "active"],
        [SECOND, "transitioning"],
      ],
    },
  ],
  ["field-value", "no active key", { keys: [[KEY, "transitioning", "2030-01-01T00:00:00Z"]] }],
  [
    "field-value",
    "an unknown status",
    {
      keys: [
        [KEY, "active"],
        [SECOND, "spare"],
      ],
    },
  ],
  ["field-value", "unsorted keys", { keys: BOTH, listed: (keys) => keys.reverse() }],
  [
    "field-missing",
    "no archive index",
    { descriptor: { indexes: { active: { url: "/a", signature_url: "/b" } } } },
  ],
  ["schema-version", "a later descriptor", { descriptor: { schema_version: 2 } }],
  ["index-mismatch", "another repository's index", { index: { repo: "other" } }],
  ["index-mismatch", "the archive as the active index", { index: { kind: "archive" } }],
  ["field-value", "version 0", { version: 0 }],
  ["field-value", "names out of order", { packages: (entry) => [entry, { ...entry, name: "aa" }] }],
  [
    "descriptor-rollback",
    "a descriptor older than its index",
    { index: { min_descriptor_version: 2 } },
  ],
  ["limit-exceeded", "17 hash stores", { descriptor: { hash_stores: Array(17).fill("/chunks") } }],
  [
    "limit-exceeded",
    "257 keys",
    {
      listed: ([key]) =>
        Array.from({ length: 257 }, (_, i) => ({ ...key, fingerprint: `${i}`.padStart(64, "0") })),
    },
  ],
  ["response-too-large", "a huge signature", { sign: () => "A".repeat(4097) }],
])("add refuses, and leaves nothing: %s for %s", async (code, _, options) => {
  const w = await forge(options)
  expect((await rejected(w.add())).code).toBe(code)
  expect(
    ["conf", "var/lib/peipkg/cache", "var/lib/peipkg/db.sqlite"].filter((path) =>
      existsSync(`${w.root}/${path}`),
    ),
  ).toEqual([])
  expect(w.events).toMatchObject([{ type: "peipkg.repo-add", outcome: "rejection", repo: "main" }])
})

// prettier-ignore
test.each([
  ["package-hash-mismatch", "a substituted file", { after: { "p/demo.peipkg": bentPackage({ manifest: { license: "" }, end: Buffer.alloc(1536) }) } }],
  ["signature-missing", "no signature", { file: bentPackage({ signer: null }) }],
  ["signature-not-last", "a late entry", { file: bentPackage({ after: [{ name: "usr/share/z" }] }) }],
  ["signature-malformed", "a broken envelope", { file: bentPackage({ envelope: () => "[]" }) }],
  ["signature-schema-version", "a later envelope", { file: bentPackage({ envelope: { schema_version: 2 } }) }],
  ["signature-algorithm", "another algorithm", { file: bentPackage({ envelope: { algorithm: "rsa" } }) }],
  ["signature-unknown-key", "an unknown key", { file: bentPackage({ signer: THIRD }) }],
  ["signature-invalid", "a wrong signature", { file: bentPackage({ envelope: wrongSignature }) }],
  ["signature-key-revoked", "a revoked key", { keys: [[KEY, "active"], [SECOND, "revoked"]], file: bentPackage({ signer: SECOND }) }],
  ["file-hash-mismatch", "content that files.json denies", { file: bentPackage({ entries: ([m, f, a]) => [m, f, { ...a, body: "jello" }] }) }],
  ...[{ name: "other" }, { version: "2-1" }, { license: "MIT" }, { conflicts: [{ name: "aa" }] }, { provides: [{ name: "aa" }] }]
    .map((manifest) => ["manifest-index-mismatch", JSON.stringify(manifest), { file: bentPackage({ manifest }) }]),
  ["manifest-index-mismatch", "another farm", { entry: { build: { farm_id: "other" } } }],
  ["layout", "a path outside the layout", payload("home/a")],
  ["drop-in-directory", "a drop-in", payload("etc/sudoers.d/a")],
  ["sd-invalid", "a broken descriptor", { file: bentPackage({ manifest: { sd_overrides: [{ path: "usr/share/a", sd: "AQ" }] } }) }],
  ["limit-exceeded", "a size past the cap", { entry: { size_installed: 2 ** 33 } }],
  ["foreign-architecture", "another architecture", { entry: { architecture: "mips" } }],
])("install refuses, and changes nothing: %s for %s", async (code, _, options) => {
  const w = await added(options)
  await w.offer([pkg("good")], { name: "other", key: 3 })
  const error = await w.refused({ install: ["good", "demo"] })
  expect(error).toMatchObject({ code, message: expect.stringContaining("demo") })
  expect([treeOf(w.root), await w.installed()]).toEqual([{}, []])
  expect(w.events.at(-1)).toMatchObject({ type: "peipkg.transaction-failed", reason: expect.stringContaining(code) })
})

test("an upgrade checks the hash of a file that it does not write", async () => {
  const w = await added()
  await w.change(DEMO)
  const file = bentPackage({
    manifest: { version: "2-1" },
    entries: ([m, f, a]) => [m, f, { ...a, body: "jello" }],
  })
  await w.refresh({ version: 2, file, entry: { version: "2-1" } })
  expect((await w.refused({ upgrade: "all" })).code).toBe("file-hash-mismatch")
})

test.each([
  ["bare signatures", { sign: bareBy(KEY) }],
  ["a raw key file", { after: { [`keys/${KEY.fingerprint}.pub`]: KEY.publicKey } }],
  ["a URL relative to the index", { entry: { url: "../p/demo.peipkg" } }],
  [
    "an index that leaves optional fields out",
    {
      entry: { license: undefined, build: undefined },
      file: bentPackage({ manifest: { license: "MIT" } }),
    },
  ],
  [
    "a key in transition",
    {
      keys: [
        [KEY, "active"],
        [SECOND, "transitioning", new Date(NOW).toISOString()],
      ],
      file: bentPackage({ signer: SECOND }),
    },
  ],
])("accepts %s", async (_, options) => {
  const w = await added(options)
  await w.change(DEMO)
  expect(treeOf(w.root)["usr/share/a"]).toBe("hello")
})

test.each([
  ["field-value", "repeated", (bad) => [bad, bad]],
  ["field-value", "hashed by MD5", (bad) => [{ ...bad, hash: { algorithm: "md5", value: "0" } }]],
  ["field-missing", "without a size", (bad) => [{ ...bad, size_compressed: undefined }]],
  ["field-value", "described with an escape", (bad) => [{ ...bad, description: "\x1b[2J" }]],
  ["limit-exceeded", "in too many chunks", (bad) => [{ ...bad, chunks: Array(100_001).fill(0) }]],
])("%s: an entry that is %s spoils only its own name", async (code, _, bend) => {
  const w = await added({ packages: (entry) => [...bend({ ...entry, name: "bad" }), entry] })
  expect(w.warnings).toMatchObject([
    { code: "bad-entry", message: expect.stringContaining('"bad"') },
  ])
  await w.offer([pkg("bad")], { name: "other", key: 3, priority: 90 })
  expect((await w.refused({ install: ["bad"] })).code).toBe(code)
  await w.change(DEMO)
  expect(await w.installed()).toHaveLength(1)
})
