import { createReadStream } from "node:fs"
import { PassThrough, pipeline, type Transform } from "node:stream"
import { createGunzip, createZstdDecompress } from "node:zlib"
import { errnoOf, messageOf, PeipkgError } from "@peipkg/errors"
import { checkLimit, FormatError, type Limits, type SourceEntry } from "@peipkg/format"
import { hostPieces, nativeSyscalls as sys } from "@peipkg/linux"
import { quote } from "@peipkg/text"
import { extract } from "tar-stream"
import { PublishError } from "../errors.ts"

function decompressorFor(file: string): Transform {
  const [start = Uint8Array.of()] = hostPieces(file, new Uint8Array(4))
  const magic = Buffer.from(start).toString("hex")
  if (magic.startsWith("1f8b")) return createGunzip()
  return magic === "28b52ffd" ? createZstdDecompress() : new PassThrough()
}

const relative = (name: string): string => name.replace(/^(?:\.(?:\/+|$))+/, "").replace(/\/+$/, "")

/**
 * The entries of any tar file, a package included. Tar keeps no order, so content is copied to
 * `spool`, an open scratch file, and read back from there. Modes, owners and times are dropped, and
 * a hard link becomes a copy.
 */
export async function entriesFromTarball(
  file: string,
  spool: number,
  limits: Limits,
): Promise<SourceEntry[]> {
  const archive = extract()
  pipeline(createReadStream(file), decompressorFor(file), archive, () => {})
  const entries = new Map<string, SourceEntry>()
  const buffer = new Uint8Array(256 * 1024)
  let [spooled, seen] = [0, 0]

  function* span(from: number, to: number): Generator<Uint8Array> {
    for (let at = from, count = 1; at < to && count > 0; at += count) {
      count = sys.read(spool, buffer.subarray(0, to - at), at)
      yield buffer.subarray(0, count)
    }
  }

  try {
    for await (const content of archive) {
      const { name, type, size = 0, linkname } = content.header
      const [path, start] = [relative(name), spooled]
      checkLimit(limits, "decompressed_bytes", spooled + size, "the tarball")
      for await (const piece of content as AsyncIterable<Uint8Array>) {
        sys.write(spool, piece)
        spooled += piece.length
      }
      if (path === "" || /^\.peipkg\/(?:manifest\.json|files\.json|signature)$/.test(path)) continue
      checkLimit(limits, "entries", ++seen, "the tarball")
      const linked = type === "link" ? entries.get(relative(linkname ?? "")) : undefined
      if (type === "directory") entries.set(path, { type: "dir", path })
      else if (type === "symlink") entries.set(path, { type, path, target: linkname ?? "" })
      else if (type === "file")
        entries.set(path, { type, path, size, read: () => span(start, start + size) })
      else if (linked !== undefined) entries.set(path, { ...linked, path })
      else throw new FormatError("tar-entry-type", `${quote(name)} is of the type ${type}`)
    }
  } catch (error) {
    if (error instanceof PeipkgError || errnoOf(error) !== undefined) throw error
    throw new PublishError(
      "source-unreadable",
      `${file} is not a readable tar file: ${messageOf(error)}`,
    )
  }
  return [...entries.values()]
}
