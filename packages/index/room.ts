import { SystemError } from "@peipkg/errors"
import type { Directory } from "@peipkg/linux"
import { formatBytes } from "@peipkg/text"

/** Left free, so that the database and the audit log can still be written. */
const RESERVE_BYTES = 256 * 1024

/** Why `bytes` of downloads cannot go into a directory, if they cannot. */
export function lackOfRoom(directory: Directory, bytes: number): SystemError | undefined {
  const { freeBytes } = directory.sys.space(directory.fd)
  if (bytes === 0 || bytes + RESERVE_BYTES <= freeBytes) return undefined
  const message = `the filesystem of ${directory.path} has ${formatBytes(freeBytes)} free, and the downloads need ${formatBytes(bytes + RESERVE_BYTES)}`
  return new SystemError("no-space", message, { details: { needed: bytes, free: freeBytes } })
}
