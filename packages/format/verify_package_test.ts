import { Readable } from "node:stream"
import { encodePublicKey } from "@peipkg/crypto"
import { bentPackage } from "@peipkg/test/bent_package"
import { rejected } from "@peipkg/test/errors"
import { KEY, sha256, testKey } from "@peipkg/test/packages"
import { expect, test } from "vitest"
import { verifyPackage } from "./public.ts"

const bytes = bentPackage()
const keys = [testKey(2).publicKey, encodePublicKey(KEY.publicKey)]

test.each([
  ["bytes", () => bytes],
  ["an ArrayBuffer", () => Uint8Array.from(bytes).buffer],
  ["a ReadableStream", () => new Blob([bytes.subarray(0, 9), bytes.subarray(9)]).stream()],
  ["a Node stream", () => Readable.from([bytes])],
])("verifies %s", async (_, source) => {
  expect(await verifyPackage(source(), { keys, hash: sha256(bytes) })).toMatchObject({
    manifest: { name: "demo" },
    signer: KEY.fingerprint,
    entries: [
      { path: "usr" },
      { path: "usr/share" },
      { path: "usr/share/a", hash: sha256("hello") },
    ],
  })
})

test.each([
  ["signature-missing", { signer: null }, {}],
  ["signature-unknown-key", { signer: testKey(3) }, {}],
  ["signature-invalid", { signer: { ...testKey(3), fingerprint: KEY.fingerprint } }, {}],
  ["file-hash-mismatch", { entries: ([m, f, a]) => [m, f, { ...a, body: "jello" }] }, {}],
  ["layout", { payload: [{ name: "home/a" }] }, {}],
  ["package-hash-mismatch", {}, { hash: sha256("") }],
  ["key-invalid", {}, { keys: ["k".repeat(32)] }],
])("refuses with %s", async (code, bend, options) => {
  expect((await rejected(verifyPackage(bentPackage(bend), { keys, ...options }))).code).toBe(code)
})

test("a refused stream is cancelled, and a mistaken call is named", async () => {
  let cancelled = false
  const endless = new ReadableStream({
    pull: (into) => into.enqueue(new Uint8Array(9)),
    cancel: () => (cancelled = true),
  })
  expect([(await rejected(verifyPackage(endless, { keys }))).code, cancelled]).toEqual([
    "zstd-corrupt",
    true,
  ])
  await expect(verifyPackage("demo.peipkg", { keys })).rejects.toThrow("takes bytes")
  await expect(verifyPackage(bytes, { keys, sha256: "" })).rejects.toThrow("takes the options")
})
