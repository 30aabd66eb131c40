import { quote } from "@peipkg/text"
import { type Crypto, sha256Hex } from "./crypto.ts"
import { isSha256Hex } from "./encoding.ts"
import { KeyError } from "./errors.ts"

/** A key's identity: the SHA-256 of its raw bytes (PSD-009 §5.2.3). */
export function fingerprintOf(crypto: Crypto, publicKey: Uint8Array): string {
  return sha256Hex(crypto, publicKey)
}

/** Groups of four, so that a mismatch stands out (PSD-009 §6.5.2). */
export function groupFingerprint(fingerprint: string): string {
  return fingerprint.replace(/(.{4})(?=.)/g, "$1 ")
}

/** Reads a fingerprint as people copy it: in either case, grouped by spaces or colons. */
export function parseFingerprint(text: string): string {
  const fingerprint = text.replace(/[\s:]/g, "").toLowerCase()
  if (isSha256Hex(fingerprint)) return fingerprint
  throw new KeyError("fingerprint-invalid", `${quote(text)} is not a key fingerprint`)
}
