import { lstatSync, readdirSync, readlinkSync } from "node:fs"
import { checkLimit, type Limits } from "@peipkg/format"
import { hostPieces } from "@peipkg/linux"
import { isPrivileged, type Listing, notUtf8, unpackable, utf8 } from "./listing.ts"

/** Everything under `root`, but for the files in `skip`. Links are packed as links, never followed. */
export function listDirectory(root: string, skip: readonly string[], limits: Limits): Listing {
  const listing: Listing = { entries: [], directory: root, faults: [], privileged: [] }
  const { entries, faults } = listing
  const buffer = new Uint8Array(256 * 1024)

  function add(path: string): void {
    const full = `${root}/${path}`
    if (skip.includes(full)) return
    checkLimit(limits, "entries", entries.length + 1, "the payload")
    const stat = lstatSync(full)
    if (stat.isFile()) {
      entries.push({ type: "file", path, size: stat.size, read: () => hostPieces(full, buffer) })
      if (isPrivileged(stat.mode)) listing.privileged.push(path)
    } else if (stat.isSymbolicLink()) {
      const target = utf8(readlinkSync(full, "buffer"))
      if (target === undefined) faults.push(notUtf8(path))
      else entries.push({ type: "symlink", path, target })
    } else if (stat.isDirectory()) {
      entries.push({ type: "dir", path })
      visit(`${path}/`)
    } else faults.push(unpackable(path, "a device, pipe or socket"))
  }
  function visit(prefix: string): void {
    const names = readdirSync(`${root}/${prefix}`)
    if (!names.some((name) => name.includes("\ufffd")))
      return names.forEach((name) => add(prefix + name))
    // Only the bytes show whether that character stands for something that is not UTF-8.
    for (const bytes of readdirSync(`${root}/${prefix}`, { encoding: "buffer" })) {
      const name = utf8(bytes)
      if (name === undefined) faults.push(notUtf8(prefix + bytes.toString()))
      else add(prefix + name)
    }
  }
  visit("")
  return listing
}
