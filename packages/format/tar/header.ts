import { quote } from "@peipkg/text"
import { FormatError } from "../errors.ts"
import { utf8Length } from "../path.ts"
import { encodePax, type Pax } from "./pax.ts"

export const BLOCK = 512
const NAME_BYTES = 100

export type EntryType = "file" | "dir" | "symlink"

/** All that may vary between the headers of a package (PSD-009 §3.1.4). */
export interface TarHeader {
  /** As stored: a directory's usually ends in a slash. */
  readonly name: string
  readonly type: EntryType
  readonly size: number
  /** Seconds since the epoch. */
  readonly mtime: number
  readonly target: string
}

/** The offset and length of each ustar field. */
const FIELDS = {
  name: [0, 100],
  mode: [100, 8],
  uid: [108, 8],
  gid: [116, 8],
  size: [124, 12],
  mtime: [136, 12],
  checksum: [148, 8],
  typeflag: [156, 1],
  linkname: [157, 100],
  magic: [257, 8],
  uname: [265, 32],
  gname: [297, 32],
  devmajor: [329, 8],
  devminor: [337, 8],
  prefix: [345, 155],
  padding: [500, 12],
} as const
type Field = keyof typeof FIELDS

const MAGIC = "ustar\u000000"
const FLAGS = { file: "0", symlink: "2", dir: "5" } as const
const TYPES: Record<string, EntryType> = { "0": "file", "\0": "file", "2": "symlink", "5": "dir" }
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true })
const encoder = new TextEncoder()

export const paddingAfter = (size: number): number => (BLOCK - (size % BLOCK)) % BLOCK

export function isZero(bytes: Uint8Array, from: number = 0, to: number = bytes.length): boolean {
  for (let at = from; at < to; at++) if (bytes[at] !== 0) return false
  return true
}

/** Adds bytes in the halves of a word. The checksum's own two words count as spaces. */
function checksumOf(block: Uint8Array): number {
  const words = new Uint32Array(block.buffer, block.byteOffset, BLOCK / 4)
  let halves = 0
  for (let at = 0; at < words.length; at++) {
    const word = at === 37 || at === 38 ? 0x20202020 : words[at]!
    halves = (halves + (word & 0x00ff00ff) + ((word >>> 8) & 0x00ff00ff)) | 0
  }
  return (halves & 0xffff) + (halves >>> 16)
}

/** The signature's own header is not signed, so no checksum may have a second spelling one byte away. */
function isCanonicalChecksum(block: Uint8Array): boolean {
  const isDigit = (at: number): boolean => block[at]! >= 0x30 && block[at]! <= 0x37
  for (let at = 148; at < 154; at++) if (!isDigit(at)) return false
  if (block[154] === 0) return block[155] === 0x20
  return block[155] === 0 && (block[154] === 0x20 || isDigit(154))
}

function octal(block: Uint8Array, field: Field): number {
  const [start, length] = FIELDS[field]
  const end = start + length
  let [at, value] = [start, 0]
  while (at < end && block[at] === 0x20) at++
  for (; at < end && block[at]! >= 0x30 && block[at]! <= 0x37; at++)
    value = value * 8 + block[at]! - 0x30
  for (; at < end; at++) {
    if (block[at] === 0 || block[at] === 0x20) continue
    throw new FormatError("tar-field", `a tar header's ${field} is not an octal number`)
  }
  return value
}

/** Whether a field holds `expected`, then only NUL. */
function holds(block: Uint8Array, field: Field, expected: string): boolean {
  const [start, length] = FIELDS[field]
  for (let i = 0; i < expected.length; i++)
    if (block[start + i] !== expected.charCodeAt(i)) return false
  return isZero(block, start + expected.length, start + length)
}

function text(block: Uint8Array, field: Field): string {
  const [start, length] = FIELDS[field]
  let end = start
  while (end < start + length && block[end] !== 0) end++
  if (!isZero(block, end, start + length)) {
    throw new FormatError("tar-padding", `a tar header hides bytes after its ${field}`)
  }
  return end === start ? "" : decodeName(block.subarray(start, end))
}

export function decodeName(bytes: Uint8Array): string {
  try {
    return decoder.decode(bytes)
  } catch {
    throw new FormatError("path-invalid", "a path or link target is not valid UTF-8")
  }
}

/** Checks what every header shares. If it introduces PAX records, returns their length. */
export function checkBlock(block: Uint8Array): number | undefined {
  if (!isCanonicalChecksum(block) || octal(block, "checksum") !== checksumOf(block)) {
    throw new FormatError("tar-checksum", "a tar header has the wrong checksum")
  }
  if (!holds(block, "magic", MAGIC)) throw new FormatError("tar-magic", "a tar header is not ustar")
  if (!holds(block, "padding", ""))
    throw new FormatError("tar-padding", "a tar header's padding is not NUL")
  if (holds(block, "typeflag", "g"))
    throw new FormatError("tar-pax", "the archive has a global PAX header")
  return holds(block, "typeflag", "x") ? octal(block, "size") : undefined
}

/** Reads an entry's header, after {@link checkBlock}, with the PAX records that preceded it. */
export function decodeHeader(block: Uint8Array, pax: Pax): TarHeader {
  const prefix = pax.path === undefined ? text(block, "prefix") : ""
  const name = pax.path ?? (prefix === "" ? "" : `${prefix}/`) + text(block, "name")
  const fail = (code: FormatError["code"], cause: string): FormatError =>
    new FormatError(code, `the entry ${quote(name)} ${cause}`)

  const flag = String.fromCharCode(block[FIELDS.typeflag[0]]!)
  const type = TYPES[flag]
  if (type === undefined) throw fail("tar-entry-type", `has the forbidden type ${quote(flag)}`)
  const mode = octal(block, "mode")
  if (mode !== 0o777) throw fail("tar-mode", `has mode ${mode.toString(8)}, not 777`)
  const byRoot = holds(block, "uname", "root") && holds(block, "gname", "root")
  if (!byRoot || octal(block, "uid") + octal(block, "gid") !== 0) {
    throw fail("tar-owner", "is not owned by root:root")
  }
  if (octal(block, "devmajor") + octal(block, "devminor") !== 0) {
    throw fail("tar-field", "has device numbers")
  }
  const [size, target] = [octal(block, "size"), pax.linkpath ?? text(block, "linkname")]
  if (type !== "file" && size !== 0) throw fail("tar-field", "is no file, yet has content")
  if (type !== "symlink" && target !== "") throw fail("tar-field", "is no link, yet has a target")
  return { name, type, size, mtime: octal(block, "mtime"), target }
}

function put(block: Uint8Array, field: Field, value: string): void {
  const [start, length] = FIELDS[field]
  if (value !== "") encoder.encodeInto(value, block.subarray(start, start + length))
}

const digitsOf = (field: Field, value: number): string =>
  value.toString(8).padStart(FIELDS[field][1] - 1, "0")

/** What every header has. */
function blankBlock(): Uint8Array {
  const block = new Uint8Array(BLOCK)
  for (const field of ["uid", "gid", "devmajor", "devminor"] as const)
    put(block, field, digitsOf(field, 0))
  put(block, "mode", digitsOf("mode", 0o777))
  put(block, "magic", MAGIC)
  put(block, "uname", "root")
  put(block, "gname", "root")
  return block
}
let blank: Uint8Array | undefined

function encodeBlock(header: TarHeader, flag: string): Uint8Array {
  const block = (blank ??= blankBlock()).slice()
  for (const field of ["size", "mtime"] as const) {
    if (header[field] < 0 || header[field] >= 8 ** 11) {
      const hint = "A file must be under 8 GiB, and build.timestamp between 1970 and 2241."
      throw new FormatError(
        "tar-field",
        `the ${field} of ${quote(header.name)} does not fit in a header`,
        { hint },
      )
    }
    put(block, field, digitsOf(field, header[field]))
  }
  put(block, "name", header.name)
  put(block, "typeflag", flag)
  put(block, "linkname", header.target)
  put(block, "checksum", `${checksumOf(block).toString(8).padStart(6, "0")}\0 `)
  return block
}

/** An entry's header, led by PAX records only if a name is too long for it. */
export function encodeHeader(header: TarHeader): Uint8Array[] {
  const long = (name: string): string | undefined =>
    utf8Length(name) > NAME_BYTES ? name : undefined
  const [path, linkpath] = [long(header.name), long(header.target)]
  const block = encodeBlock(header, FLAGS[header.type])
  if (path === undefined && linkpath === undefined) return [block]
  const records = encodePax({ path, linkpath })
  const intro = encodeBlock({ ...header, name: "PaxHeader", size: records.length, target: "" }, "x")
  return [intro, records, new Uint8Array(paddingAfter(records.length)), block]
}
