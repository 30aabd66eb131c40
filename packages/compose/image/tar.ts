/**
 * POSIX tar. It is written here because a security descriptor is a binary PAX value, and
 * `tar-stream` encodes every such value as UTF-8 text.
 *
 * @module
 */
import { SD_ATTRIBUTE } from "@peipkg/kacs/abi"
import { type Entry, padding } from "./entry.ts"

const BLOCK = 512
const NAME_BYTES = 100
/** What eleven octal digits can hold. */
const MAX_SIZE = 8 ** 11 - 1
const TYPE_FLAGS = { file: "0", symlink: "2", dir: "5", pax: "x" }

interface Header {
  readonly type: keyof typeof TYPE_FLAGS
  readonly name: string
  readonly link: string
  readonly mode: number
  readonly size: number
}

function encodeHeader({ type, name, link, mode, size }: Header, time: number): Buffer {
  const block = Buffer.alloc(BLOCK)
  const octal = (value: number, at: number, digits: number): number =>
    block.write(value.toString(8).padStart(digits, "0"), at)
  block.write(name, 0, NAME_BYTES)
  octal(mode, 100, 7)
  for (const owner of [108, 116]) octal(0, owner, 7)
  octal(size > MAX_SIZE ? 0 : size, 124, 11)
  octal(time, 136, 11)
  block.fill(" ", 148, 156).write(TYPE_FLAGS[type], 156)
  block.write(link, 157, NAME_BYTES)
  block.write("ustar\u000000", 257)
  const checksum = block.reduce((sum, byte) => sum + byte, 0)
  block[148 + octal(checksum, 148, 6)] = 0
  return block
}

/** `LENGTH KEY=VALUE\n`, where the length counts its own digits. */
function paxRecord(key: string, value: string | Uint8Array): Buffer {
  const rest = Buffer.concat([` ${key}=`, value, "\n"].map((part) => Buffer.from(part)))
  const length = rest.length + `${rest.length + `${rest.length}`.length}`.length
  return Buffer.concat([Buffer.from(`${length}`), rest])
}

/** The records for whatever the header itself cannot hold. */
function paxRecords({ name, link, size }: Header, descriptor: Uint8Array | undefined): Buffer {
  const fits = (text: string): boolean => text.length <= NAME_BYTES && !/[^ -~]/.test(text)
  return Buffer.concat([
    ...(fits(name) ? [] : [paxRecord("path", name)]),
    ...(fits(link) ? [] : [paxRecord("linkpath", link)]),
    ...(size <= MAX_SIZE ? [] : [paxRecord("size", `${size}`)]),
    ...(descriptor ? [paxRecord(`SCHILY.xattr.${SD_ATTRIBUTE}`, descriptor)] : []),
  ])
}

export function* encodeTar(entries: Iterable<Entry>, time: number): Generator<Uint8Array> {
  for (const entry of entries) {
    const header = {
      type: entry.type,
      name: entry.type === "dir" ? `${entry.path}/` : entry.path,
      link: entry.type === "symlink" ? entry.target : "",
      mode: entry.mode,
      size: entry.type === "file" ? entry.size : 0,
    }
    const records = paxRecords(header, entry.descriptor)
    if (records.length > 0) {
      const size = records.length
      yield encodeHeader({ type: "pax", name: "PaxHeader", link: "", mode: 0o644, size }, time)
      yield* [records, padding(size, BLOCK)]
    }
    yield encodeHeader(header, time)
    if (entry.type === "file") yield* entry.content
    yield padding(header.size, BLOCK)
  }
  yield new Uint8Array(2 * BLOCK)
}
