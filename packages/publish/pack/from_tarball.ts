import { checkLimit, type Limits, type SourceEntry } from "@peipkg/format"
import { nativeSyscalls as sys } from "@peipkg/linux"
import { quote } from "@peipkg/text"
import { cutShort, type Member, membersOf, type ReadAt, unreadable } from "./foreign_tar.ts"
import { isPrivileged, type Listing, notUtf8, unpackable, utf8 } from "./listing.ts"
import { type Content, contentOf } from "./sparse.ts"

const PIECE_BYTES = 256 * 1024
const OWN_METADATA = /^\.peipkg\/(?:manifest\.json|files\.json|signature)$/

const relative = (name: string): string => name.replace(/^(?:\.(?:\/+|$))+/, "").replace(/\/+$/, "")

function fill<Bytes extends Uint8Array>(fd: number, into: Bytes, position: number): Bytes {
  for (let at = 0, count; at < into.length; at += count)
    if ((count = sys.read(fd, into.subarray(at), position + at)) === 0) throw cutShort()
  return into
}

function* piecesOf(
  fd: number,
  { size, start, extents }: Content,
  buffer: Uint8Array,
): Generator<Uint8Array> {
  let [done, stored] = [0, start]
  for (const [offset, length] of [...extents, [size, 0] as const]) {
    while (done < offset + length) {
      const isHole = done < offset
      const piece = buffer.subarray(0, (isHole ? offset : offset + length) - done)
      yield isHole ? piece.fill(0) : fill(fd, piece, stored)
      done += piece.length
      if (!isHole) stored += piece.length
    }
  }
}

/**
 * The entries of an open, uncompressed tar file, which must stay open while they are read. Modes,
 * owners and times are dropped, a hard link becomes a copy, and a later entry replaces an earlier.
 */
export function listTarball(fd: number, length: number, limits: Limits): Listing {
  const read: ReadAt = (position, count) => fill(fd, Buffer.allocUnsafe(count), position)
  const buffer = new Uint8Array(PIECE_BYTES)
  const [entries, privileged] = [new Map<string, SourceEntry>(), new Set<string>()]
  const faults: Listing["faults"] = []

  function entryOf(member: Member, path: string, target: string): SourceEntry | undefined {
    const { flag, name } = member
    const isFile = "07S\0".includes(flag)
    if (flag === "5" || flag === "D" || (isFile && name.at(-1) === 0x2f))
      return { type: "dir", path }
    if (flag === "2") return { type: "symlink", path, target }
    if (isFile) {
      const content = contentOf(member, read)
      return { type: "file", path, size: content.size, read: () => piecesOf(fd, content, buffer) }
    }
    if (flag !== "1") return undefined
    const linked = entries.get(relative(target))
    if (linked !== undefined) return { ...linked, path }
    throw unreadable(
      `${quote(path)} is a hard link to ${quote(target)}, which is not in the tar file`,
    )
  }

  let seen = 0
  for (const member of membersOf(read, length)) {
    const [name, target] = [utf8(member.name), utf8(member.target)]
    const path = relative(name ?? `${member.name}`)
    if (path === "" || member.flag === "V" || OWN_METADATA.test(path)) continue
    checkLimit(limits, "entries", ++seen, "the tarball")
    if (name === undefined || target === undefined) {
      faults.push(notUtf8(path))
      continue
    }
    const entry = entryOf(member, path, target)
    if (entry !== undefined) entries.set(path, entry)
    else
      faults.push(
        unpackable(
          path,
          "346".includes(member.flag)
            ? "a device or pipe"
            : `of the tar type ${quote(member.flag)}`,
        ),
      )
    if (entry?.type === "file" && isPrivileged(member.mode)) privileged.add(path)
  }
  return { entries: [...entries.values()], faults, privileged: [...privileged] }
}
