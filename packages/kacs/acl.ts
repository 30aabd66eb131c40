import { type Ace, kindOf } from "./ace.ts"
import { hex } from "./bytes.ts"
import { malformed } from "./errors.ts"
import { RESERVED_RIGHTS, RIGHT } from "./rights.ts"
import { readSid, writeSid } from "./sid.ts"
import { SID } from "./well_known.ts"

/** An access control list. Order matters: the first entry to decide a right is final. */
export type Acl = readonly Ace[]

const HEADER_SIZE = 8
const MAX_SIZE = 0xffff
const CLAIM_HEADER_SIZE = 16
/** An object entry's GUIDs in order, each with the flag that announces it. */
const GUIDS = [
  ["objectType", 1],
  ["inheritedObjectType", 2],
] as const

/** A GUID's first three fields are little-endian in binary and big-endian in text. */
function swapGuid(bytes: Uint8Array): Buffer {
  const copy = Buffer.from(bytes)
  copy.subarray(0, 4).swap32()
  copy.subarray(4, 8).swap16()
  return copy
}

function readAce(bytes: Buffer): Ace {
  const [type = 0, flags = 0] = bytes
  const kind = kindOf({ type })
  if (kind === undefined) return { type, flags, mask: 0, data: Uint8Array.from(bytes.subarray(4)) }

  let at = 4
  const take = (size: number): Buffer =>
    at + size > bytes.length ? malformed("an ACE is cut short") : bytes.subarray(at, (at += size))

  const mask = take(4).readUInt32LE()
  if (mask & RIGHT.maximumAllowed) malformed("an ACE's mask holds MAXIMUM_ALLOWED")
  if (mask & RESERVED_RIGHTS) malformed(`the mask ${hex(mask)} has reserved bits`)

  const guids: { objectType?: string; inheritedObjectType?: string } = {}
  const announced = kind.object ? take(4).readUInt32LE() : 0
  for (const [key, flag] of GUIDS) {
    if (!(announced & flag)) continue
    const digits = swapGuid(take(16)).toString("hex")
    guids[key] = digits.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")
  }

  const { sid, size } = readSid(bytes.subarray(at))
  const data = Uint8Array.from(bytes.subarray(at + size))
  if (kind.effect === "attribute") {
    if (sid !== SID.everyone) malformed("a resource attribute does not name Everyone")
    if (data.length < CLAIM_HEADER_SIZE) malformed("a resource attribute has no claim")
  } else if (!kind.conditional && data.length > 0) {
    malformed("an ACE has bytes after its SID")
  }
  return { type, flags, mask, sid, ...guids, ...(data.length > 0 && { data }) }
}

/** Reads the binary list that `source` starts with. */
export function readAcl(source: Buffer): { acl: Acl; size: number } {
  const size = source.length < HEADER_SIZE ? Infinity : source.readUInt16LE(2)
  if (size < HEADER_SIZE || size > source.length) malformed("an ACL is cut short")
  const acl: Ace[] = []
  let at = HEADER_SIZE
  for (let left = source.readUInt16LE(4); left > 0; left--) {
    if (at + 4 > size) malformed("an ACL has fewer ACEs than it counts")
    const length = source.readUInt16LE(at + 2)
    if (length < 4 || length % 4 !== 0) malformed(`an ACE is ${length} bytes long`)
    if (at + length > size) malformed("an ACE runs past the end of its ACL")
    acl.push(readAce(source.subarray(at, (at += length))))
  }
  if (at !== size) malformed("an ACL has bytes after its last ACE")
  return { acl, size }
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4)
  bytes.writeUInt32LE(value >>> 0)
  return bytes
}

function writeAce(ace: Ace): Buffer {
  const parts: Uint8Array[] = [Uint8Array.of(ace.type, ace.flags, 0, 0)]
  if (ace.sid !== undefined) {
    parts.push(uint32(ace.mask))
    if (kindOf(ace)?.object) {
      const present = GUIDS.filter(([key]) => ace[key] !== undefined)
      parts.push(uint32(present.reduce((flags, [, flag]) => flags | flag, 0)))
      for (const guid of present.flatMap(([key]) => ace[key] ?? []))
        parts.push(swapGuid(Buffer.from(guid.replaceAll("-", ""), "hex")))
    }
    parts.push(writeSid(ace.sid))
  }
  if (ace.data !== undefined) parts.push(ace.data)
  return withSize(Buffer.concat(parts))
}

/** Lists and entries both keep their size in bytes 2 and 3. */
function withSize(bytes: Buffer): Buffer {
  if (bytes.length > MAX_SIZE) malformed(`an ACL is longer than ${MAX_SIZE} bytes`)
  bytes.writeUInt16LE(bytes.length, 2)
  return bytes
}

/** The binary form of a list, at the lowest revision that can hold its entries. */
export function writeAcl(acl: Acl): Uint8Array {
  const bytes = withSize(Buffer.concat([new Uint8Array(HEADER_SIZE), ...acl.map(writeAce)]))
  bytes[0] = acl.some((ace) => kindOf(ace)?.object || kindOf(ace)?.conditional) ? 4 : 2
  bytes.writeUInt16LE(acl.length, 4)
  return bytes
}
