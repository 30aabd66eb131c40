import { SystemError } from "@peipkg/errors"
import type { Syscalls } from "./syscalls.ts"

/** What about the filesystem itself keeps a file from being made there, if anything does. */
export function filesystemFault(
  sys: Syscalls,
  fd: number,
  cause: unknown,
): SystemError | undefined {
  const { readOnly, freeInodes } = sys.space(fd)
  if (readOnly)
    return new SystemError("read-only-filesystem", "the filesystem is read-only", { cause })
  if (freeInodes > 0) return undefined
  const hint = "Delete files there, of any size: each frees an inode, which `df -i` counts."
  return new SystemError("no-space", "the filesystem has no inodes left", { hint, cause })
}
