import { SignerError } from "@peipkg/plugin-api"

/** The bytes that percent-encoded text stands for. Unlike in a web form, `+` is itself. */
function percentDecode(text: string): Buffer {
  if (/%(?![0-9a-f]{2})/i.test(text)) {
    throw new SignerError("key-uri-invalid", "the key's URI has a % without two hexadecimal digits")
  }
  const pieces = text.split(/%([0-9a-f]{2})/i)
  return Buffer.concat(pieces.map((piece, i) => Buffer.from(piece, i % 2 === 1 ? "hex" : "utf8")))
}

/** What lies between the scheme and the first `?`, and what follows it. */
export function splitUri(uri: string): { path: string; query: string } {
  const [path = "", ...query] = uri.slice(uri.indexOf(":") + 1).split("?")
  return { path, query: query.join("?") }
}

/** Reads `name=value` pairs. A stray one may be part of a secret, so it is never quoted. */
export function attributesOf<Name extends string>(
  text: string,
  separator: string,
  names: readonly Name[],
): [Name, Buffer][] {
  return text
    .split(separator)
    .filter((pair) => pair !== "")
    .map((pair) => {
      const name = names.find((known) => pair.startsWith(`${known}=`))
      if (name !== undefined) return [name, percentDecode(pair.slice(name.length + 1))]
      const where = separator === "&" ? "after" : "before"
      const message = `${where} its "?", the key's URI may have only ${names.join(", ")}`
      throw new SignerError("key-uri-invalid", message)
    })
}
