import { type Acl, readAcl, writeAcl } from "./acl.ts"
import { view } from "./bytes.ts"
import { malformed } from "./errors.ts"
import { readSid, type Sid, writeSid } from "./sid.ts"

/** A security descriptor (PSD-004 §3). */
export interface SecurityDescriptor {
  /** The writer derives the present and self-relative bits, whatever they are here. */
  readonly control: number
  readonly owner?: Sid | undefined
  readonly group?: Sid | undefined
  /** When absent, a stored descriptor allows everyone everything; a supplied one inherits. */
  readonly dacl?: Acl | undefined
  readonly sacl?: Acl | undefined
  /** The header's second byte, which belongs to a resource manager. */
  readonly resourceManager?: number | undefined
}

export const CONTROL = {
  ownerDefaulted: 0x1,
  groupDefaulted: 0x2,
  serverSecurity: 0x80,
  selfRelative: 0x8000,
  dacl: { present: 0x4, defaulted: 0x8, request: 0x100, inherited: 0x400, protected: 0x1000 },
  sacl: { present: 0x10, defaulted: 0x20, request: 0x200, inherited: 0x800, protected: 0x2000 },
} as const

const MAX_DESCRIPTOR_SIZE = 65_535
const HEADER_SIZE = 20

function checkSize({ length }: Uint8Array): void {
  if (length > MAX_DESCRIPTOR_SIZE) malformed(`it is longer than ${MAX_DESCRIPTOR_SIZE} bytes`)
}

/** Reads the self-relative binary form, refusing whatever the Peios kernel would. */
export function parseDescriptor(source: Uint8Array): SecurityDescriptor {
  const bytes = view(source)
  checkSize(bytes)
  if (bytes.length < HEADER_SIZE) malformed("it is shorter than its header")
  if (bytes[0] !== 1) malformed(`its revision is ${bytes[0]}`)
  const control = bytes.readUInt16LE(2)
  if (!(control & CONTROL.selfRelative)) malformed("it is not self-relative")

  const spans: { start: number; end: number }[] = []
  function component<A extends { size: number }>(
    name: string,
    field: number,
    read: (bytes: Buffer) => A,
  ): A | undefined {
    const start = bytes.readUInt32LE(field)
    if (start === 0) return undefined
    if (start < HEADER_SIZE || start >= bytes.length) malformed(`its ${name} is out of bounds`)
    const value = read(bytes.subarray(start))
    const end = start + value.size
    if (spans.some((span) => start < span.end && span.start < end)) {
      malformed(`its ${name} overlaps another part`)
    }
    spans.push({ start, end })
    return value
  }

  const sd = {
    control,
    owner: component("owner", 4, readSid)?.sid,
    group: component("group", 8, readSid)?.sid,
    sacl: component("SACL", 12, readAcl)?.acl,
    dacl: component("DACL", 16, readAcl)?.acl,
    resourceManager: bytes[1] || undefined,
  }
  for (const list of ["dacl", "sacl"] as const) {
    if (Boolean(control & CONTROL[list].present) !== (sd[list] !== undefined)) {
      malformed(`its ${list.toUpperCase()} disagrees with its present bit`)
    }
  }
  return sd
}

/** The self-relative binary form. Fails with `sd-invalid` if it would be too long. */
export function writeDescriptor(sd: SecurityDescriptor): Uint8Array {
  const parts = [
    sd.owner === undefined ? undefined : writeSid(sd.owner),
    sd.group === undefined ? undefined : writeSid(sd.group),
    sd.sacl && writeAcl(sd.sacl),
    sd.dacl && writeAcl(sd.dacl),
  ]
  const present = (sd.dacl ? CONTROL.dacl.present : 0) | (sd.sacl ? CONTROL.sacl.present : 0)
  const others = sd.control & ~(CONTROL.dacl.present | CONTROL.sacl.present)
  const header = Buffer.alloc(HEADER_SIZE)
  header.set([1, sd.resourceManager ?? 0])
  header.writeUInt16LE(others | present | CONTROL.selfRelative, 2)
  let offset = HEADER_SIZE
  for (const [index, part] of parts.entries()) {
    if (part === undefined) continue
    header.writeUInt32LE(offset, 4 + 4 * index)
    offset += part.length
  }
  const bytes = new Uint8Array(Buffer.concat([header, ...parts.filter((part) => !!part)]))
  checkSize(bytes)
  return bytes
}
