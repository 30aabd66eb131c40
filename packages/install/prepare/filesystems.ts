import { SystemError } from "@peipkg/errors"
import { parentOf, type PayloadEntry } from "@peipkg/format"
import type { Tree } from "@peipkg/linux"
import { formatBytes } from "@peipkg/text"
import type { Step } from "../intent.ts"

const DATABASE_DIRECTORY = "var/lib/peipkg"
/** A new path's share of the journal, the rows and their indexes, in the database and its log. */
const DATABASE_BYTES_EACH = 768

interface Need {
  readonly path: string
  readonly blockSize: number
  bytes: number
  inodes: number
}

function checkNeed(tree: Tree, { path, bytes, inodes }: Need): void {
  const directory = tree.directory(path)
  const { freeBytes, freeInodes } = tree.sys.space(directory.fd)
  const subject = `the filesystem of ${directory.path} has`
  if (bytes > freeBytes) {
    const lack = `${formatBytes(freeBytes)} free, and ${formatBytes(bytes)} are needed`
    throw new SystemError("no-space", `${subject} ${lack}`)
  }
  if (inodes <= freeInodes) return
  const lack = `inodes for ${freeInodes} more files, and ${inodes} are needed`
  const hint = "Delete some files there, whatever their size. `df -i` shows the free inodes."
  throw new SystemError("no-space", `${subject} ${lack}`, { hint })
}

/** Refuses steps that need a read-only mount, or more room than a filesystem has (PSD-009 §7.1.2.2). */
export function checkRoom(tree: Tree, steps: readonly Step[]): void {
  const [byDevice, byDirectory] = [new Map<number, Need>(), new Map<string, Need>()]
  // A read-only bind mount shares its device with a writable one, so each directory is asked.
  function needAt(path: string): Need {
    const known = byDirectory.get(path)
    if (known !== undefined) return known
    const directory = tree.directory(path)
    const { readOnly, blockSize } = tree.sys.space(directory.fd)
    if (readOnly) {
      const message = `${directory.path} is on a read-only filesystem`
      throw new SystemError("read-only-filesystem", message)
    }
    const device = directory.stat("")?.device ?? 0
    const need = byDevice.get(device) ?? { path, blockSize, bytes: 0, inodes: 0 }
    byDevice.set(device, need)
    byDirectory.set(path, need)
    return need
  }

  const database = needAt(DATABASE_DIRECTORY)
  for (const step of steps) {
    const need = needAt(parentOf(step.path))
    // Until the journal is stored, what is incoming is the package's own entries, which have sizes.
    for (const entry of step.action === "remove" ? [] : (step.incoming as PayloadEntry[])) {
      const size = entry.type === "file" ? entry.size : Number(entry.type === "dir")
      need.inodes++
      need.bytes += Math.ceil(size / need.blockSize) * need.blockSize
      database.bytes += DATABASE_BYTES_EACH
    }
  }
  for (const need of byDevice.values()) checkNeed(tree, need)
}
