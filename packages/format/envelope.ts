import {
  type Crypto,
  decodeBase64,
  encodeBase64,
  fingerprintOf,
  signChecked,
  type Signer,
} from "@peipkg/crypto"
import { quote } from "@peipkg/text"
import { converted } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"
import { accepted, decodeDocument, Sha256, WholeNumber } from "./document.ts"
import { FormatError, SignatureError } from "./errors.ts"
import { encodeJson, parseJson } from "./json.ts"

/** A signature over a SHA-256 digest, and the key that claims it (PSD-009 §5.1.3). */
export interface Envelope {
  readonly fingerprint: string
  readonly signature: Uint8Array
}

const Written = Schema.Struct({
  schema_version: WholeNumber.check(
    accepted((version) => {
      if (version !== 1)
        throw new SignatureError("signature-schema-version", `it is ${version}, not 1`)
    }),
  ),
  algorithm: Schema.String.check(
    accepted((name) => {
      if (name !== "ed25519")
        throw new SignatureError("signature-algorithm", `${quote(name)} is unknown`)
    }),
  ),
  key_fingerprint: Sha256,
  signature: converted(Schema.String, (text) => {
    const bytes = decodeBase64(text)
    if (bytes?.length === 64) return bytes
    throw new FormatError("field-value", "it is not 64 bytes of base64")
  }),
})

/** Unlike every other document, an envelope may have no unknown field. */
export function parseEnvelope(bytes: Uint8Array): Envelope {
  try {
    const value = parseJson(bytes, "the signature")
    const { key_fingerprint, signature } = decodeDocument(Written, value, "the signature")
    const extra = Object.keys(value as object).find((key) => !Object.hasOwn(Written.fields, key))
    if (extra === undefined) return { fingerprint: key_fingerprint, signature }
    const message = `the signature has a field ${quote(extra)} that schema version 1 lacks`
    throw new SignatureError("signature-malformed", message)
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
