import { quote } from "@peipkg/text"
import { view } from "./bytes.ts"
import { KacsError, malformed } from "./errors.ts"

/** A security identifier in canonical text, so that equal SIDs are equal strings. */
export type Sid = string

const MAX_SUB_AUTHORITIES = 15
const SID_TEXT = /^S-1-(?:\d{1,15}|0x[0-9a-f]{1,12})(?:-\d{1,10}){0,15}$/i

function format(authority: number, subAuthorities: readonly number[]): Sid {
  const first = authority < 2 ** 32 ? authority : `0x${authority.toString(16).padStart(12, "0")}`
  return ["S-1", first, ...subAuthorities].join("-")
}

function numbersOf(text: string): { authority: number; subAuthorities: number[] } {
  if (SID_TEXT.test(text)) {
    const [authority = 0, ...subAuthorities] = text.split("-").slice(2).map(Number)
    if (authority < 2 ** 48 && subAuthorities.every((part) => part < 2 ** 32)) {
      return { authority, subAuthorities }
    }
  }
  throw new KacsError("sid-invalid", `${quote(text)} is not a SID`)
}

/** Validates a SID's text and returns its canonical spelling. */
export function parseSid(text: string): Sid {
  const { authority, subAuthorities } = numbersOf(text)
  return format(authority, subAuthorities)
}

/** The binary form of a SID. */
export function writeSid(sid: Sid): Uint8Array {
  const { authority, subAuthorities } = numbersOf(sid)
  const bytes = Buffer.alloc(8 + 4 * subAuthorities.length)
  bytes.set([1, subAuthorities.length])
  bytes.writeUIntBE(authority, 2, 6)
  subAuthorities.forEach((part, index) => bytes.writeUInt32LE(part, 8 + 4 * index))
  return bytes
}

/** Reads the binary SID that `source` starts with. */
export function readSid(source: Uint8Array): { sid: Sid; size: number } {
  const bytes = view(source)
  const [revision, count = 0] = bytes
  const size = 8 + 4 * count
  if (count > MAX_SUB_AUTHORITIES) malformed(`a SID has ${count} sub-authorities`)
  if (bytes.length < size) malformed("a SID is cut short")
  if (revision !== 1) malformed(`a SID has revision ${revision}`)
  const parts = Array.from({ length: count }, (_, index) => bytes.readUInt32LE(8 + 4 * index))
  return { sid: format(bytes.readUIntBE(2, 6), parts), size }
}
