import openssl, { createHash, createPublicKey, verify } from "node:crypto"
import type { Crypto } from "./crypto.ts"
import { isWellFormed } from "./strictness.ts"

/** The primitives from OpenSSL. */
export const nodeCrypto: Crypto = {
  sha256: () => createHash("sha256"),
  sha256Hex: "hash" in openssl ? (bytes) => openssl.hash("sha256", bytes) : undefined,
  verify(publicKey, message, signature) {
    if (!isWellFormed(publicKey, signature)) return false
    const jwk = { kty: "OKP", crv: "Ed25519", x: Buffer.from(publicKey).toString("base64url") }
    return verify(null, message, createPublicKey({ key: jwk, format: "jwk" }), signature)
  },
}

export { nodeCrypto as platformCrypto }
