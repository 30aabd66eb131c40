import { lstatSync, readdirSync, readlinkSync } from "node:fs"
import { join } from "node:path"
import { checkLimit, FormatError, type Limits, type SourceEntry } from "@peipkg/format"
import { hostPieces } from "@peipkg/linux"
import { quote } from "@peipkg/text"

function utf8(bytes: Buffer, where: string): string {
  if (Buffer.from(bytes.toString()).equals(bytes)) return bytes.toString()
  throw new FormatError("path-invalid", `a name at ${quote(where)} is not valid UTF-8`)
}

/** Everything under `root`, but for the files in `skip`. Links are packed as links, never followed. */
export function entriesFromDirectory(
  root: string,
  skip: readonly string[],
  limits: Limits,
): SourceEntry[] {
  const entries: SourceEntry[] = []
  const buffer = new Uint8Array(256 * 1024)
  function visit(directory: string): void {
    for (const name of readdirSync(join(root, directory), { encoding: "buffer" })) {
      const path = join(directory, utf8(name, join(root, directory)))
      const full = join(root, path)
      if (skip.includes(full)) continue
      checkLimit(limits, "entries", entries.length + 1, "the payload")
      const stat = lstatSync(full)
      if (stat.isFile())
        entries.push({ type: "file", path, size: stat.size, read: () => hostPieces(full, buffer) })
      else if (stat.isSymbolicLink())
        entries.push({ type: "symlink", path, target: utf8(readlinkSync(full, "buffer"), full) })
      else if (!stat.isDirectory())
        throw new FormatError("tar-entry-type", `${quote(full)} is a device, pipe or socket`)
      else {
        entries.push({ type: "dir", path })
        visit(path)
      }
    }
  }
  visit("")
  return entries
}
