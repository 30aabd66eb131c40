import { createReadStream } from "node:fs"
import { buffer } from "node:stream/consumers"
import { SignerError } from "@peipkg/plugin-api"
import { attributesOf, splitUri } from "./attributes.ts"

const PATH = [
  "token",
  "manufacturer",
  "model",
  "serial",
  "slot-id",
  "slot-description",
  "slot-manufacturer",
  "library-description",
  "library-manufacturer",
  "library-version",
  "object",
  "id",
  "type",
] as const
const QUERY = ["module-path", "module-name", "pin-source", "pin-value"] as const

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
  const [library, name] = [uri.get("module-path")?.toString(), uri.get("module-name")?.toString()]
  if (library === undefined ? name === undefined : !/^\/[^\0]*$/.test(library)) {
    throw invalid(
      "needs ?module-name=, or ?module-path= and the absolute path of the token's library",
    )
  }
  if (name !== undefined && !/^\w[\w.+-]*$/.test(name))
    throw invalid("has a module-name that is not a bare name")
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
  const path = source.replace(/^file:(?:\/\/(?:localhost(?=\/))?)?/i, "")
  // The path is left out of the message, in case it is the PIN in the wrong attribute.
  const bytes = await buffer(createReadStream(path, { end: 4095 })).catch(() => {
    throw new SignerError("pkcs11-pin", "the file that pin-source names cannot be read")
  })
  return Buffer.from(new TextDecoder().decode(bytes).replace(/\r?\n.*/s, ""))
}
