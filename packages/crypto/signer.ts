import type { Crypto } from "./crypto.ts"
import { KeyError } from "./errors.ts"

/** An Ed25519 private key, wherever it lives. */
export interface Signer {
  /** The raw 32 bytes. */
  readonly publicKey: Uint8Array
  /** The 64-byte signature of `message`. */
  sign(message: Uint8Array): Uint8Array | Promise<Uint8Array>
}

/** Signs, and refuses a signature that the signer's own public key does not verify. */
export async function signChecked(
  crypto: Crypto,
  signer: Signer,
  message: Uint8Array,
): Promise<Uint8Array> {
  // The backend gets a copy, so that it cannot change what is verified.
  const signature = await signer.sign(Uint8Array.from(message))
  if (!(signature instanceof Uint8Array) || !crypto.verify(signer.publicKey, message, signature)) {
    throw new KeyError("signer-mismatch", "the key backend's signature does not match its key")
  }
  return signature
}
