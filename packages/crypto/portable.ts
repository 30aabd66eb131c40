import { ed25519 } from "@noble/curves/ed25519.js"
import { sha256, sha512 } from "@noble/hashes/sha2.js"
import type { Crypto } from "./crypto.ts"
import { toHex } from "./encoding.ts"
import type { Signer } from "./signer.ts"
import { isWellFormed, littleEndian } from "./strictness.ts"

const { Point } = ed25519
// The library's own table takes 45 ms longer to build, which only thousands of signatures would repay.
Point.BASE.precompute(3)

/** The primitives in plain JavaScript. */
export const portableCrypto: Crypto = {
  sha256: () => sha256.create(),
  // The library's own verify multiplies by the cofactor, and so accepts signatures that OpenSSL
  // and Go refuse. This checks R = [S]B - [k]A exactly, as they do.
  verify(publicKey, message, signature) {
    if (!isWellFormed(publicKey, signature) || !ed25519.utils.isValidPublicKey(publicKey, false)) {
      return false
    }
    const r = signature.subarray(0, 32)
    const digest = sha512.create().update(r).update(publicKey).update(message).digest()
    const k = littleEndian(digest) % Point.Fn.ORDER
    const s = littleEndian(signature.subarray(32))
    const point = Point.BASE.multiplyUnsafe(s).subtract(
      Point.fromBytes(publicKey).multiplyUnsafe(k),
    )
    return toHex(point.toBytes()) === toHex(r)
  },
}

/** Signs with a 32-byte private seed held in memory. */
export function seedSigner(seed: Uint8Array): Signer {
  return {
    publicKey: ed25519.getPublicKey(seed),
    sign: (message) => ed25519.sign(message, seed),
  }
}

export { portableCrypto as platformCrypto }
