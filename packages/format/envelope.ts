import {
  type Crypto,
  decodeBase64,
  encodeBase64,
  fingerprintOf,
  isSha256Hex,
  signChecked,
  type Signer,
} from "@peipkg/crypto"
import { quote } from "@peipkg/text"
import { FormatError, SignatureError } from "./errors.ts"
import { Fields } from "./fields.ts"
import { encodeJson, parseJson } from "./json.ts"

/** A signature over a SHA-256 digest, and the key that claims it (PSD-009 §5.1.3). */
export interface Envelope {
  readonly fingerprint: string
  readonly signature: Uint8Array
}

const KEYS = ["schema_version", "algorithm", "key_fingerprint", "signature"]

function read(fields: Fields): Envelope {
  const version = fields.integer("schema_version")
  if (version !== 1) {
    const message = `the signature has schema version ${version}, not 1`
    throw new SignatureError("signature-schema-version", message)
  }
  const algorithm = fields.string("algorithm")
  if (algorithm !== "ed25519") {
    const message = `the signature uses the unknown algorithm ${quote(algorithm)}`
    throw new SignatureError("signature-algorithm", message)
  }
  const extra = Object.keys(fields.raw).find((key) => !KEYS.includes(key))
  if (extra !== undefined) {
    const message = `the signature has a field ${quote(extra)} that schema version 1 lacks`
    throw new SignatureError("signature-malformed", message)
  }
  const fingerprint = fields.string("key_fingerprint")
  if (!isSha256Hex(fingerprint)) throw fields.invalid("key_fingerprint", "is not a fingerprint")
  const signature = decodeBase64(fields.string("signature"))
  if (signature?.length !== 64) throw fields.invalid("signature", "is not 64 bytes of base64")
  return { fingerprint, signature }
}

/** Unlike every other document, an envelope may have no unknown field. */
export function parseEnvelope(bytes: Uint8Array): Envelope {
  try {
    return read(new Fields(parseJson(bytes, "the signature"), "the signature"))
  } catch (error) {
    if (!(error instanceof FormatError)) throw error
    throw new SignatureError("signature-malformed", error.message)
  }
}

export async function signEnvelope(
  crypto: Crypto,
  signer: Signer,
  digest: Uint8Array,
): Promise<Uint8Array> {
  return encodeJson({
    schema_version: 1,
    algorithm: "ed25519",
    key_fingerprint: fingerprintOf(crypto, signer.publicKey),
    signature: encodeBase64(await signChecked(crypto, signer, digest)),
  })
}
