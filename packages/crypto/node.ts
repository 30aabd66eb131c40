import openssl, { createHash, createPublicKey, type KeyObject, verify } from "node:crypto"
import type { Crypto } from "./crypto.ts"
import { isWellFormed } from "./strictness.ts"

let lastKey: { x: string; key: KeyObject } | undefined

/** One key signs package after package, and importing it costs a third of a verification. */
function keyOf(publicKey: Uint8Array): KeyObject {
  const x = Buffer.from(publicKey).toString("base64url")
  if (lastKey?.x !== x)
    lastKey = { x, key: createPublicKey({ key: { kty: "OKP", crv: "Ed25519", x }, format: "jwk" }) }
  return lastKey.key
}

/** The primitives from OpenSSL. */
export const nodeCrypto: Crypto = {
  sha256: () => createHash("sha256"),
  sha256Hex: "hash" in openssl ? (bytes) => openssl.hash("sha256", bytes) : undefined,
  verify(publicKey, message, signature) {
    return isWellFormed(publicKey, signature) && verify(null, message, keyOf(publicKey), signature)
  },
}

export { nodeCrypto as platformCrypto }
