import { SignerError } from "./errors.ts"
import { readSecret } from "./key_file.ts"
import { attributesOf, splitUri } from "./uri.ts"

const PATH = [
  "token",
  "manufacturer",
  "model",
  "serial",
  "slot-id",
  "object",
  "id",
  "type",
] as const
const QUERY = ["module-path", "pin-source", "pin-value"] as const

export type Pkcs11Uri = ReadonlyMap<(typeof PATH)[number] | (typeof QUERY)[number], Buffer>

/** RFC 7512. An attribute that is not understood is refused, since ignoring it widens the match. */
export function parsePkcs11Uri(text: string): Pkcs11Uri {
  const invalid = (cause: string): SignerError =>
    new SignerError("key-uri-invalid", `the pkcs11 URI ${cause}`)
  const { path, query } = splitUri(text)
  // Many tools write the PIN before the "?", as the RFC's drafts did.
  const attributes = [
    ...attributesOf(path, ";", [...PATH, "pin-source", "pin-value"]),
    ...attributesOf(query, "&", QUERY),
  ]
  const uri = new Map(attributes)
  if (uri.size < attributes.length) throw invalid("repeats an attribute")
  if (uri.has("pin-source") && uri.has("pin-value")) throw invalid("gives the PIN twice")
  if (!uri.get("module-path")?.toString().startsWith("/")) {
    throw invalid("needs ?module-path= and the absolute path of the token's library")
  }
  if (!["private", "public", undefined].includes(uri.get("type")?.toString())) {
    throw invalid("names a type of object that is not a key")
  }
  return uri
}

/** From `pin-value`, the first line of the file `pin-source`, or PEIPKG_PKCS11_PIN. */
export async function pinOf(uri: Pkcs11Uri): Promise<Buffer | undefined> {
  const source = uri.get("pin-source")?.toString()
  if (source === undefined) {
    const variable = process.env["PEIPKG_PKCS11_PIN"]
    return uri.get("pin-value") ?? (variable ? Buffer.from(variable) : undefined)
  }
  // The path is left out of the message, in case it is the PIN in the wrong attribute.
  const bytes = await readSecret(source.replace(/^file:(?:\/\/)?/, "")).catch(() => {
    throw new SignerError("pkcs11-pin", "the file that pin-source names cannot be read")
  })
  return Buffer.from(new TextDecoder().decode(bytes).split(/\r?\n/)[0]!)
}
