import { dirname, join } from "node:path"
import { signChecked } from "@peipkg/crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { rejected } from "@peipkg/test/errors"
import { fuzz } from "@peipkg/test/fuzz"
import { tool } from "@peipkg/test/needs"
import { scratch, writeTree } from "@peipkg/test/scratch"
import { createToken } from "@peipkg/test/softhsm"
import { describe, expect, test, vi } from "vitest"
import { loadCryptoki } from "./cryptoki.ts"
import plugin from "./mod.ts"
import { parsePkcs11Uri } from "./uri.ts"

const openSigner = plugin.signers.pkcs11
const readPublicKey = async (uri) => (await openSigner(uri)).publicKey
const sign = async (uri) => signChecked(nodeCrypto, await openSigner(uri), Buffer.from("plums"))

describe.skipIf(!tool("softhsm2-util"))("SoftHSM", () => {
  test("signs with the key that a label or an id names", async () => {
    const { uri, publicKeys } = createToken(["repo", "offline"])
    const byId = uri.replace("object=repo", "id=%02;type=private")
    expect([await readPublicKey(uri), await readPublicKey(byId)]).toEqual(publicKeys)
    for (const signature of await Promise.all([uri, byId, uri].map(sign))) {
      expect(signature).toHaveLength(64)
    }
  })

  test("takes the PIN from a file or the environment, and needs none to show the key", async () => {
    const { uri, pin, publicKeys } = createToken()
    const bare = uri.replace(/&pin-value=.*/, "")
    expect(await readPublicKey(bare)).toEqual(publicKeys[0])
    expect((await rejected(sign(bare))).message).toBe('the token "site keys" needs a PIN')
    const file = join(writeTree(scratch(), { pin: `${pin}\r\n` }), "pin")
    expect(await sign(`${bare}&pin-source=file:${file}`)).toHaveLength(64)
    vi.stubEnv("PEIPKG_PKCS11_PIN", pin)
    expect(await sign(bare)).toHaveLength(64)
  })

  test("takes the other attributes of RFC 7512, and matches by them", async () => {
    const { uri, pin, module, publicKeys } = createToken()
    const dir = writeTree(scratch(), {
      pin,
      "pkcs11/modules/site.module": `# Ours\nmodule: ${module}\n`,
    })
    vi.stubEnv("XDG_CONFIG_HOME", dir)
    const byName = uri.replace(/\?.*/, `?module-name=site&pin-source=file://localhost${dir}/pin`)
    expect(await sign(byName)).toHaveLength(64)
    const inDirectory = uri.replace(module, `${dirname(module)}&module-name=softhsm2`)
    expect(await readPublicKey(inDirectory)).toEqual(publicKeys[0])
    const narrowed = (attributes) => uri.replace(":", `:${attributes};`)
    const right =
      "library-manufacturer=SoftHSM;library-description=Implementation%20of%20PKCS11;slot-manufacturer=SoftHSM%20project"
    expect(await readPublicKey(narrowed(right))).toEqual(publicKeys[0])
    const wrong = ["library-manufacturer=x", "library-version=99", "slot-description=x"].map(
      narrowed,
    )
    for (const bad of [...wrong, byName.replace("=site&", "=absent&")]) {
      expect((await rejected(openSigner(bad))).code).toBe("pkcs11-not-found")
    }
  })

  test("says what is wrong, never shows the PIN, and leaves the module closed", async () => {
    const { uri, pin, module } = createToken(["repo", "offline"])
    const cases = [
      [`${uri}0`, "pkcs11-pin", "CKR_PIN_INCORRECT"],
      [uri.replace("pin-value", "pin-source"), "pkcs11-pin", "cannot be read"],
      [uri.replace("site%20keys", "other"), "pkcs11-not-found", 'the tokens are "site keys"'],
      [uri.replace("=repo", "=gone"), "pkcs11-not-found", "no Ed25519 private key"],
      [uri.replace(";object=repo", ""), "pkcs11-not-found", "more than one"],
      [uri.replace(module, "/no/module.so"), "signer-failed", "is no PKCS#11 module"],
      [uri.replace("pin-value=", "pin-value=1&"), "key-uri-invalid", "may have only"],
    ]
    for (const [bad, code, text] of cases) {
      const error = await rejected(sign(bad))
      expect(error).toMatchObject({ code, message: expect.stringContaining(text) })
      expect(JSON.stringify(error) + error.stack).not.toContain(pin)
    }
    const CKR_CRYPTOKI_NOT_INITIALIZED = 0x190
    expect(loadCryptoki(module).attempt("C_Finalize", null)).toBe(CKR_CRYPTOKI_NOT_INITIALIZED)
  })
})

test.each([
  "pkcs11:token=a",
  "pkcs11:token=a?module-path=relative.so",
  "pkcs11:token=a;token=b?module-path=/m.so",
  "pkcs11:token=a?module-name=../m",
  "pkcs11:tokn=a?module-path=/m.so",
  "pkcs11:id=%0?module-path=/m.so",
  "pkcs11:type=cert?module-path=/m.so",
  "pkcs11:?module-path=/m.so&pin-value=1&pin-source=/pin",
])("%s is refused", async (uri) => {
  expect((await rejected(openSigner(uri))).code).toBe("key-uri-invalid")
})

test("a damaged URI gives a typed error", () => {
  const sample = Buffer.from("pkcs11:token=a%20b;id=%ff%01?module-path=/m.so&pin-value=12")
  expect(fuzz([sample], (bytes) => parsePkcs11Uri(bytes.toString())).refused).toBeGreaterThan(0)
})
