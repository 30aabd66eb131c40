import { errnoOf } from "@peipkg/errors"
import { errnoError, type Errno, type Syscalls } from "@peipkg/linux"
import {
  AT_SYMLINK_NOFOLLOW,
  CALL,
  DISPOSITION,
  HOW,
  OPTION_DIRECTORY,
  TOKEN_QUERY,
} from "./abi.ts"
import type { ObjectType } from "./inherit.ts"
import { readSid, type Sid } from "./sid.ts"

const MAX_SID_SIZE = 68

/** Makes a call about one directory entry. Its errors name the call and the entry. */
function callAt(
  sys: Syscalls,
  [number, call]: [number, string],
  dir: number,
  name: string,
  ...rest: (number | Uint8Array)[]
): number {
  if (name.includes("/") || name.includes("\0")) throw errnoError("EINVAL", call, name)
  try {
    return sys.syscall(number, dir, Buffer.from(`${name || "."}\0`), ...rest)
  } catch (error) {
    const errno = errnoOf(error)
    throw errno === undefined ? error : errnoError(errno as Errno, call, name)
  }
}

export interface Create {
  readonly type: ObjectType
  /** The rights of the handle, all of which the new descriptor must grant. */
  readonly access: number
  readonly sd: Uint8Array | undefined
}

/** Creates an entry exclusively through `kacs_open`. The handle is not close-on-exec. */
export function kacsCreate(sys: Syscalls, dir: number, name: string, create: Create): number {
  const how = Buffer.alloc(HOW.size)
  how.writeUInt32LE(create.access, HOW.access)
  how.writeUInt32LE(DISPOSITION.create, HOW.disposition)
  how.writeUInt32LE(create.type === "dir" ? OPTION_DIRECTORY : 0, HOW.options)
  how.writeUInt32LE(AT_SYMLINK_NOFOLLOW, HOW.flags)
  const open = (): number => callAt(sys, [CALL.open, "kacs_open"], dir, name, how, HOW.size, 0)
  if (create.sd === undefined) return open()
  how.writeUInt32LE(create.sd.length, HOW.sdLength)
  return sys.withAddress(create.sd, (address) => {
    how.writeBigUInt64LE(address, HOW.sdPointer)
    return open()
  })
}

/** The parts of an entry's descriptor that `info` selects. The empty name means `dir` itself. */
export function kacsGet(sys: Syscalls, dir: number, name: string, info: number): Uint8Array {
  // A buffer that is too short is left unwritten, and the call returns the size that it needs.
  for (let buffer = new Uint8Array(1024); ;) {
    const rest = [info, buffer, buffer.length, AT_SYMLINK_NOFOLLOW]
    const size = callAt(sys, [CALL.getSd, "kacs_get_sd"], dir, name, ...rest)
    if (size <= buffer.length) return buffer.slice(0, size)
    buffer = new Uint8Array(size)
  }
}

/** Replaces the parts of an entry's descriptor that `info` selects. */
export function kacsSet(
  sys: Syscalls,
  dir: number,
  name: string,
  info: number,
  sd: Uint8Array,
): void {
  callAt(sys, [CALL.setSd, "kacs_set_sd"], dir, name, info, sd, sd.length, AT_SYMLINK_NOFOLLOW)
}

/** The user of the calling process's token. */
export function ownSid(sys: Syscalls): Sid {
  const token = sys.syscall(CALL.openSelfToken, 0, TOKEN_QUERY.access)
  try {
    const sid = new Uint8Array(MAX_SID_SIZE)
    const query = Buffer.alloc(16)
    query.writeUInt32LE(TOKEN_QUERY.userClass, 0)
    query.writeUInt32LE(sid.length, 4)
    sys.withAddress(sid, (address) => {
      query.writeBigUInt64LE(address, 8)
      sys.ioctl(token, TOKEN_QUERY.request, query)
    })
    return readSid(sid.subarray(0, query.readUInt32LE(4))).sid
  } finally {
    sys.close(token)
  }
}
