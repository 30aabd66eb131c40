import { decodeEdited } from "@peipkg/text"
import { decodeBase64, encodeBase64, toHex } from "./encoding.ts"
import { KeyError } from "./errors.ts"
import { isStrongKey } from "./strictness.ts"

interface Encoding {
  readonly label: string
  /** The DER that precedes the 32 key bytes; for Ed25519 it never varies (RFC 8410). */
  readonly prefix: Uint8Array
}

const ED25519 = [0x30, 0x05, 0x06, 0x03, 0x2b, 0x65, 0x70]
const PUBLIC: Encoding = {
  label: "PUBLIC KEY",
  prefix: Uint8Array.of(0x30, 0x2a, ...ED25519, 0x03, 0x21, 0x00),
}
const PRIVATE: Encoding = {
  label: "PRIVATE KEY",
  prefix: Uint8Array.of(0x30, 0x2e, 0x02, 0x01, 0x00, ...ED25519, 0x04, 0x22, 0x04, 0x20),
}

function parse(bytes: Uint8Array, file: string, { label, prefix }: Encoding): Uint8Array {
  if (bytes.length === 32) return bytes
  const lines = decodeEdited(bytes, file).split("\n")
  const fail = (index: number, cause: string): KeyError =>
    new KeyError("key-invalid", `${file}:${index + 1}: ${cause}`)
  const begin = lines.findIndex((line) => line.startsWith("-----BEGIN "))
  if (begin < 0) throw fail(0, "neither a PEM block nor 32 raw bytes")
  const found = lines[begin]!.slice(11).replace(/-+$/, "")
  if (found !== label) throw fail(begin, `expected a ${label} block, found ${found}`)
  const end = lines.indexOf(`-----END ${label}-----`, begin)
  if (end < 0) throw fail(lines.length - 1, "the PEM block has no END line")
  const another = lines.findIndex((line, at) => at > end && line.startsWith("-----BEGIN "))
  if (another >= 0) throw fail(another, "a key file holds one key, and this is a second block")
  const der = decodeBase64(
    lines
      .slice(begin + 1, end)
      .join("")
      .replace(/\s|=/g, ""),
  )
  if (der === undefined) throw fail(begin + 1, "the PEM block is not base64")
  if (der.length !== prefix.length + 32 || !toHex(der).startsWith(toHex(prefix))) {
    throw fail(begin + 1, "not an Ed25519 key")
  }
  return der.slice(prefix.length)
}

function encode(key: Uint8Array, { label, prefix }: Encoding): string {
  const body = encodeBase64(Uint8Array.of(...prefix, ...key))
  const padded = body.padEnd(Math.ceil(body.length / 4) * 4, "=")
  return `-----BEGIN ${label}-----\n${padded}\n-----END ${label}-----\n`
}

/** The raw key from a file of 32 bytes or of SubjectPublicKeyInfo PEM (PSD-009 §5.2.2). */
export function parsePublicKey(given: string | Uint8Array, file: string = "the key"): Uint8Array {
  if (typeof given !== "string" && !(given instanceof Uint8Array))
    throw new KeyError("key-invalid", `${file} is neither text nor bytes`)
  // Text of 32 characters is not a raw key.
  const bytes = typeof given === "string" ? new TextEncoder().encode(given.padEnd(33)) : given
  const key = parse(bytes, file, PUBLIC)
  if (!isStrongKey(key)) throw new KeyError("key-invalid", `${file}: a weak or malformed key`)
  return key
}

/** The seed from a file of 32 bytes or of unencrypted PKCS#8 PEM. */
export function parsePrivateKey(bytes: Uint8Array, file: string): Uint8Array {
  return parse(bytes, file, PRIVATE)
}

export function encodePublicKey(publicKey: Uint8Array): string {
  return encode(publicKey, PUBLIC)
}

export function encodePrivateKey(seed: Uint8Array): string {
  return encode(seed, PRIVATE)
}
