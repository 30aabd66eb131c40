import { SystemError } from "@peipkg/errors"
import { parentOf } from "@peipkg/format"
import type { Tree } from "@peipkg/linux"
import { formatBytes } from "@peipkg/text"
import type { FilePlan } from "./plan_files.ts"

/** Refuses a plan that needs a read-only mount, or more room than a filesystem has (PSD-009 §7.1.2.2). */
export function checkRoom(tree: Tree, plan: FilePlan): void {
  const needs = new Map<
    number,
    { path: string; bytes: number; inodes: number; blockSize: number }
  >()
  const needAt = new Map<string, NonNullable<ReturnType<typeof needs.get>>>()
  // A read-only bind mount shares its device with a writable one, so each directory is asked.
  for (const path of new Set(plan.steps.map((step) => parentOf(step.path)))) {
    const directory = tree.directory(path)
    const { readOnly, blockSize } = tree.sys.space(directory.fd)
    if (readOnly)
      throw new SystemError(
        "read-only-filesystem",
        `${directory.path} is on a read-only filesystem`,
      )
    const { device } = directory.stat("")!
    if (!needs.has(device)) needs.set(device, { path, bytes: 0, inodes: 0, blockSize })
    needAt.set(path, needs.get(device)!)
  }
  for (const { entry, step } of plan.writes.values()) {
    const need = needAt.get(parentOf(step.path))!
    need.inodes++
    if (entry.type === "file") need.bytes += Math.ceil(entry.size / need.blockSize) * need.blockSize
  }
  for (const { path, bytes, inodes } of needs.values()) {
    const directory = tree.directory(path)
    const { freeBytes, freeInodes } = tree.sys.space(directory.fd)
    if (bytes <= freeBytes && inodes <= freeInodes) continue
    const lack =
      bytes > freeBytes
        ? `${formatBytes(freeBytes)} free, and ${formatBytes(bytes)} are needed`
        : `room for ${freeInodes} more files, and ${inodes} are needed`
    throw new SystemError("no-space", `the filesystem of ${directory.path} has ${lack}`)
  }
}
