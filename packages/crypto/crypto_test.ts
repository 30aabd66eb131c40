import { createHash, generateKeyPairSync } from "node:crypto"
import { ED25519_TORSION_SUBGROUP, ed25519 } from "@noble/curves/ed25519.js"
import { rejected, thrown } from "@peipkg/test/errors"
import { describe, expect, test } from "vitest"
import * as keys from "./mod.ts"
import { nodeCrypto } from "./node.ts"
import { portableCrypto, seedSigner } from "./portable.ts"
import { littleEndian } from "./strictness.ts"

const hex = (text) => Buffer.from(text, "hex")
const scalar = (value) => hex(value.toString(16).padStart(64, "0")).reverse()
const { Point } = ed25519

// RFC 8032 §7.1, tests 1, 2, 3 and SHA(abc): seed, public key, message, signature.
const RFC_8032 = [
  [
    "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60",
    "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a",
    "",
    "e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e065224901555fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b",
  ],
  [
    "4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb",
    "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c",
    "72",
    "92a009a9f0d4cab8720e820b5f642540a2b27b5416503f8fb3762223ebdb69da085ac1e43e15996e458f3613d0f11d8c387b2eaeb4302aeeb00d291612bb0c00",
  ],
  [
    "c5aa8df43f9f837bedb7442f31dcb7b166d38535076f094b85ce3a2e0b4458f7",
    "fc51cd8e6218a1a38da47ed00230f0580816ed13ba3303ac5deb911548908025",
    "af82",
    "6291d657deec24024827e69c3abe01a30ce548a284743a445e3680d7db5ac3ac18ff9b538d16f290ae67f760984dc6594a7c15e9716ed28dc027beceea1ec40a",
  ],
  [
    "833fe62409237b9d62ec77587520911e9a759cec1d19755b7da901b96dca3d42",
    "ec172b93ad5e563bf4932c70e1245034c35467ef2efd4d64ebf819683467e2bf",
    createHash("sha512").update("abc").digest("hex"),
    "dc2a4459e7369633a52b1bf277839a00201009a3efbf3ecb69bea2186c26b58909351fc9ac90b3ecfdfbc7c66431e0303dca179c138ac17ad9bef1177331a704",
  ],
].map((row) => row.map(hex))

describe.each([
  ["node", nodeCrypto],
  ["portable", portableCrypto],
])("the %s verifier", (_, crypto) => {
  test.each(RFC_8032)("RFC 8032 vector %#", (seed, publicKey, message, signature) => {
    expect(Buffer.from(seedSigner(seed).publicKey)).toEqual(publicKey)
    expect(Buffer.from(seedSigner(seed).sign(message))).toEqual(signature)
    expect(crypto.verify(publicKey, message, signature)).toBe(true)
    expect(crypto.verify(publicKey, Buffer.concat([message, hex("00")]), signature)).toBe(false)
    const s = littleEndian(signature.subarray(32)) + Point.Fn.ORDER
    const malleable = Buffer.concat([signature.subarray(0, 32), scalar(s)])
    expect(crypto.verify(publicKey, message, malleable)).toBe(false)
  })

  test.each(ED25519_TORSION_SUBGROUP)("refuses the small-order key %s", (key) => {
    const forged = Buffer.concat([Point.BASE.toBytes(), scalar(1n)])
    for (let byte = 0; byte < 32; byte++) {
      expect(crypto.verify(hex(key), Buffer.of(byte), forged)).toBe(false)
    }
  })

  test("refuses a signature that only the cofactored equation accepts", () => {
    const { scalar: a, pointBytes } = ed25519.utils.getExtendedPublicKey(RFC_8032[0][0])
    const r = Point.BASE.multiply(5n).add(Point.fromHex(ED25519_TORSION_SUBGROUP[1])).toBytes()
    const k = littleEndian(createHash("sha512").update(r).update(pointBytes).digest())
    const signature = Buffer.concat([r, scalar((5n + k * a) % Point.Fn.ORDER)])
    expect(ed25519.verify(signature, hex(""), pointBytes)).toBe(true)
    expect(crypto.verify(pointBytes, hex(""), signature)).toBe(false)
  })
})

test("key files agree with OpenSSL's, however an editor saved them", () => {
  const pair = generateKeyPairSync("ed25519")
  const publicPem = pair.publicKey.export({ type: "spki", format: "pem" })
  const privatePem = pair.privateKey.export({ type: "pkcs8", format: "pem" })
  const windows = Buffer.from(`\ufeff${privatePem.replaceAll("\n", " \r\n")}`, "utf16le")
  const seed = keys.parsePrivateKey(windows, "k")
  expect(keys.encodePrivateKey(seed)).toBe(privatePem)
  expect(keys.encodePublicKey(seedSigner(seed).publicKey)).toBe(publicPem)
  expect(keys.parsePublicKey(Buffer.from(publicPem), "k")).toEqual(seedSigner(seed).publicKey)
  expect(thrown(() => keys.parsePublicKey(windows, "k")).message).toMatch(/^k:1: expected a PUBLIC/)
  expect(() => keys.parsePublicKey(Buffer.from(publicPem + privatePem), "k")).toThrow("second")
  const other = generateKeyPairSync("x25519").publicKey.export({ type: "spki", format: "pem" })
  expect(() => keys.parsePublicKey(Buffer.from(other), "k")).toThrow("not an Ed25519 key")
})

test("fingerprints are read in any grouping", () => {
  const fingerprint = keys.fingerprintOf(nodeCrypto, RFC_8032[0][1])
  const typed = keys.groupFingerprint(fingerprint).toUpperCase().replace(" ", ":")
  expect(keys.parseFingerprint(typed)).toBe(fingerprint)
  expect(thrown(() => keys.parseFingerprint(fingerprint.slice(1))).code).toBe("fingerprint-invalid")
})

test.each(["QQ==", "QR", "Q", "Q Q", "QQ\n"])("%j is not canonical base64", (text) => {
  expect(keys.decodeBase64(text)).toBeUndefined()
})

test("a backend that signs with another key is caught", async () => {
  const liar = { ...seedSigner(RFC_8032[0][0]), publicKey: RFC_8032[1][1] }
  expect((await rejected(keys.signChecked(nodeCrypto, liar, hex("01")))).code).toBe(
    "signer-mismatch",
  )
})
