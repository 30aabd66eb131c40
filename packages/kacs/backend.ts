import type { Syscalls } from "@peipkg/linux"
import { parseDescriptor, type SecurityDescriptor, writeDescriptor } from "./descriptor.ts"
import type { Creator, ObjectType } from "./inherit.ts"
import { FILE_RIGHTS } from "./rights.ts"
import { SID } from "./well_known.ts"

/**
 * Creates files with their descriptors, on Peios or away from it. `dir` is a directory descriptor
 * and `name` one path component; no link is followed, and a failed creation leaves nothing.
 */
export interface Security {
  readonly kind: "peios" | "attribute"
  /** Creates a file exclusively, with mode 0755, and opens it for writing, close-on-exec. */
  createFile(dir: number, name: string, sd: Uint8Array | undefined): number
  /** Creates a directory with mode 0755. */
  createDirectory(dir: number, name: string, sd: Uint8Array | undefined): void
  /**
   * An entry's descriptor, in a form that {@link Security.setDescriptor} restores; `undefined` if
   * there is none or no such entry. The empty name means `dir` itself.
   */
  getDescriptor(dir: number, name: string): Uint8Array | undefined
  /** Gives an existing entry an override or an earlier descriptor. `undefined` takes one away. */
  setDescriptor(dir: number, name: string, sd: Uint8Array | undefined): void
  /** What a new entry gets where its descriptor leaves the owner, the group or the list open. */
  creator(): Creator
  /** A SID on Peios; `name (uid N)` elsewhere. */
  operator(): string
}

/** Peios consults the execute bit; the other bits matter only elsewhere. */
export const MODE = 0o755

/**
 * A missing DACL allows everything when it is stored, but means "inherit" when it is supplied. So
 * that a stored one can be supplied again, it is spelt out as the list with the same effect.
 */
export function spellOutDacl(sd: SecurityDescriptor): SecurityDescriptor {
  const dacl = sd.dacl ?? [{ type: 0, flags: 0, mask: FILE_RIGHTS.all, sid: SID.everyone }]
  return { ...sd, dacl }
}

/** {@link spellOutDacl} for bytes, which are otherwise left exactly as they are. */
export function restorable(bytes: Uint8Array): Uint8Array {
  const sd = parseDescriptor(bytes)
  return sd.dacl === undefined ? writeDescriptor(spellOutDacl(sd)) : bytes
}

/** Completes a new entry through its handle, and removes it again if that fails. */
export function finishOrRemove(
  sys: Syscalls,
  { fd, dir, name, type }: { fd: number; dir: number; name: string; type: ObjectType },
  finish: () => void,
): number {
  try {
    finish()
    return fd
  } catch (error) {
    sys.close(fd)
    try {
      sys[type === "dir" ? "rmdir" : "unlink"](dir, name)
    } catch {
      // The first failure is the one to report.
    }
    throw error
  }
}

/** Linux has one number for both names. */
export function isUnsupported(errno: string | undefined): boolean {
  return errno === "ENOTSUP" || errno === "EOPNOTSUPP"
}
