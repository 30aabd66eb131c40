import { quote } from "@peipkg/text"
import { FormatError } from "../errors.ts"
import { utf8Length } from "../path.ts"

/** The only extended records that a package may carry. */
export interface Pax {
  path?: string | undefined
  linkpath?: string | undefined
}

/** A record is `LENGTH KEY=VALUE\n`, where the length counts its own digits. */
function record(key: string, value: string | undefined): string {
  if (value === undefined) return ""
  const rest = ` ${key}=${value}\n`
  const bytes = utf8Length(rest)
  return `${bytes + `${bytes + `${bytes}`.length}`.length}${rest}`
}

export function encodePax({ path, linkpath }: Pax): Uint8Array {
  return new TextEncoder().encode(record("path", path) + record("linkpath", linkpath))
}

/** Accepts the two records in either order, and on a short name if it is not ASCII, as Go writes. */
export function decodePax(text: string): Pax {
  const fail = (cause: string): FormatError => new FormatError("tar-pax", `a PAX header ${cause}`)
  const pax: Pax = {}
  const pattern = /([1-9]\d*) ([^=\n]*)=([^\n]*)\n/y
  do {
    const [whole, length, key = "", value = ""] = pattern.exec(text) ?? []
    if (whole === undefined || Number(length) !== utf8Length(whole)) throw fail("is malformed")
    if (key !== "path" && key !== "linkpath") throw fail(`has the forbidden record ${quote(key)}`)
    if (pax[key] !== undefined) throw fail(`repeats ${key}`)
    if (value.length <= 100 && utf8Length(value) === value.length) {
      throw fail(`is not needed for ${quote(value)}`)
    }
    pax[key] = value
  } while (pattern.lastIndex < text.length)
  return pax
}
