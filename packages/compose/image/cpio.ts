/**
 * The `newc` form of cpio, which Linux unpacks as an initramfs.
 *
 * @module
 */
import { ComposeError } from "../errors.ts"
import { type Entry, padding } from "./entry.ts"

const MAX_SIZE = 2 ** 32 - 1
const TYPE_BITS = { file: 0o100000, dir: 0o040000, symlink: 0o120000 }

interface Header {
  readonly inode: number
  readonly mode: number
  readonly links: number
  readonly time: number
  readonly size: number
}

function encodeHeader(name: string, { inode, mode, links, time, size }: Header): Buffer {
  const nameBytes = Buffer.byteLength(name) + 1
  // The zeros are the owner and the group, then four device numbers, then a checksum.
  const fields = [inode, mode, 0, 0, links, time, size, 0, 0, 0, 0, nameBytes, 0]
  const digits = fields.map((field) => field.toString(16).padStart(8, "0")).join("")
  const header = Buffer.from(`070701${digits}${name}\0`)
  return Buffer.concat([header, padding(header.length, 4)])
}

function contentOf(entry: Entry): { size: number; content: Iterable<Uint8Array> } {
  if (entry.type === "file") return entry
  const bytes = Buffer.from(entry.type === "symlink" ? entry.target : "")
  return { size: bytes.length, content: [bytes] }
}

export function* encodeCpio(entries: Iterable<Entry>, time: number): Generator<Uint8Array> {
  const refusal = (what: string): ComposeError =>
    new ComposeError("format-cannot-carry", `cpio cannot carry ${what}`)
  let inode = 0
  for (const entry of entries) {
    const { path, type } = entry
    const { size, content } = contentOf(entry)
    if (entry.descriptor) throw refusal(`the security descriptor of /${path}`)
    if (size > MAX_SIZE) throw refusal(`/${path}, which has 4 GiB or more`)
    if (path === "TRAILER!!!") throw refusal(`/${path}, whose name ends an archive`)
    const [mode, links] = [TYPE_BITS[type] | entry.mode, type === "dir" ? 2 : 1]
    yield encodeHeader(path, { inode: ++inode, mode, links, time, size })
    yield* content
    yield padding(size, 4)
  }
  yield encodeHeader("TRAILER!!!", { inode: 0, mode: 0, links: 1, time: 0, size: 0 })
}
