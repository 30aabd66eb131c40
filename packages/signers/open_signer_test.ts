import { readdirSync, readFileSync, statSync } from "node:fs"
import { join } from "node:path"
import { signChecked } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { seedSigner } from "@peipkg/crypto/portable"
import { rejected } from "@peipkg/test/errors"
import { scratch, writeTree } from "@peipkg/test/scratch"
import * as Effect from "effect/Effect"
import { expect, onTestFinished, test } from "vitest"
import { createKeyFile } from "./mod.ts"
import { openSigner, readPublicKey } from "./open_signer.ts"

const generateKeyFile = (path) => Effect.runPromise(createKeyFile(path))

const seed = new Uint8Array(32).fill(7)
const { publicKey } = seedSigner(seed)

test("a generated key is private, signs, and matches its public file", async () => {
  const path = join(scratch(), "repo.pem")
  const made = await generateKeyFile(path)
  expect(statSync(path).mode & 0o777).toBe(0o600)
  for (const file of [path, `${path}.pub`]) expect(await readPublicKey(file)).toEqual(made)
  expect(await signChecked(nodeCrypto, await openSigner(path), seed)).toHaveLength(64)
  expect((await rejected(openSigner(`${path}.pub`))).code).toBe("key-invalid")
})

test.each(["key", "key.pub"])("generating never touches an existing %s", async (name) => {
  const dir = writeTree(scratch(), { [name]: "mine" })
  expect((await rejected(generateKeyFile(join(dir, "key")))).code).toBe("key-exists")
  expect(readdirSync(dir)).toEqual([name])
  expect(readFileSync(join(dir, name), "utf8")).toBe("mine")
})

test("generating does not follow a link", async () => {
  const dir = writeTree(scratch(), { key: "-> elsewhere" })
  expect((await rejected(generateKeyFile(join(dir, "key")))).code).toBe("key-exists")
  expect(readdirSync(dir)).toEqual(["key"])
})

test("a raw key is judged by its name, unless told", async () => {
  const dir = writeTree(scratch(), { seed, "seed.pub": publicKey, bare: publicKey })
  expect(await readPublicKey(join(dir, "seed"))).toEqual(publicKey)
  expect(await readPublicKey(join(dir, "seed.pub"))).toEqual(publicKey)
  expect(await readPublicKey(join(dir, "bare"), {}, { raw: "public" })).toEqual(publicKey)
  expect((await rejected(openSigner(join(dir, "seed.pub")))).code).toBe("key-invalid")
})

test.each([
  ["gone", "file-not-found"],
  ["folder", "io-error"],
  ["large", "key-invalid"],
  ["empty", "key-invalid"],
])("the file %s is refused by name", async (name, code) => {
  const dir = writeTree(scratch(), { "folder/": "", large: Buffer.alloc(70_000), empty: "" })
  const error = await rejected(openSigner(join(dir, name)))
  expect(error).toMatchObject({ code, message: expect.stringContaining(join(dir, name)) })
})

test("a backend gets its scheme's URIs whole", async () => {
  const seen = []
  const pkcs11 = async (uri) => (seen.push(uri), seedSigner(seed))
  expect(await readPublicKey("pkcs11:token=a", { pkcs11 })).toEqual(publicKey)
  expect(seen).toEqual(["pkcs11:token=a"])
})

test("an unknown scheme lists the known ones, unless it is a file's name", async () => {
  const error = await rejected(openSigner("constructor:key", { kms: async () => {} }))
  expect(error.code).toBe("key-scheme-unknown")
  expect(error.message).toContain("the schemes are kms")
  const previous = process.cwd()
  process.chdir(writeTree(scratch(), { "backup:key": seed }))
  onTestFinished(() => process.chdir(previous))
  expect(await readPublicKey("backup:key")).toEqual(publicKey)
})

test.each([
  ["nothing", async () => undefined, "signer-invalid"],
  ["a key as text", async () => ({ publicKey: "ab", sign() {} }), "signer-invalid"],
  ["a weak key", async () => ({ publicKey: new Uint8Array(32), sign() {} }), "key-invalid"],
  ["an error", () => Promise.reject(new Error("denied")), "signer-failed"],
])("a backend that gives %s is named", async (_, kms, code) => {
  const error = await rejected(openSigner("kms:repo", { kms }))
  expect(error).toMatchObject({ code, message: expect.stringContaining("the kms key backend") })
})
