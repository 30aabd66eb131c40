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
import { readAcl } from "./acl.ts"
import type { Creator, ObjectType } from "./inherit.ts"
import { readSid, type Sid } from "./sid.ts"

const MAX_SID_SIZE = 68
const MAX_ACL_SIZE = 65_535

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

/** One fact about the calling process's token. `room` is the most bytes that it can take. */
function queryToken(sys: Syscalls, which: keyof typeof TOKEN_QUERY.classes, room: number): Buffer {
  const token = sys.syscall(CALL.openSelfToken, 0, TOKEN_QUERY.access)
  try {
    const [answer, query] = [Buffer.alloc(room), Buffer.alloc(16)]
    query.writeUInt32LE(TOKEN_QUERY.classes[which], 0)
    query.writeUInt32LE(room, 4)
    sys.withAddress(answer, (address) => {
      query.writeBigUInt64LE(address, 8)
      sys.ioctl(token, TOKEN_QUERY.request, query)
    })
    return answer.subarray(0, query.readUInt32LE(4))
  } finally {
    sys.close(token)
  }
}

/** The token's user, or the owner or group that it gives to what it creates. */
export function ownSid(sys: Syscalls, which: "user" | "owner" | "group" = "user"): Sid {
  return readSid(queryToken(sys, which, MAX_SID_SIZE)).sid
}

export function ownCreator(sys: Syscalls): Creator {
  const dacl = queryToken(sys, "defaultDacl", MAX_ACL_SIZE)
  const defaultDacl = dacl.length === 0 ? undefined : readAcl(dacl).acl
  return { owner: ownSid(sys, "owner"), group: ownSid(sys, "group"), defaultDacl }
}
