import { parseDescriptor, RIGHT, writeDescriptor } from "@peipkg/kacs"
import { AT_EMPTY_PATH, AT_SYMLINK_NOFOLLOW, INFO } from "@peipkg/kacs/abi"
import { nativeSyscalls as native } from "@peipkg/linux"
import { cString, integer, pointed, type Word } from "./memory.ts"
import { mergeDescriptor } from "@peipkg/kacs/assign"
import { type Monitor, refuse, valid } from "./monitor.ts"
import { holds } from "./token.ts"

const ALL_PARTS = INFO.owner | INFO.group | INFO.dacl | INFO.sacl
const NOTHING = { control: 0 }

interface Request {
  readonly path: string
  readonly info: number
  readonly buffer: Buffer
  /** The rights of the handle, if the call names one rather than a path. */
  readonly handle: number | undefined
}

/** Decodes the arguments that both calls share. */
function call(
  monitor: Monitor,
  operation: string,
  args: readonly Word[],
  run: (request: Request) => number,
): number {
  const [dir, name, info, flags] = [
    integer(args[0]),
    cString(args[1]),
    integer(args[2]),
    integer(args[5]),
  ]
  return monitor.at(operation, dir, name, (path) => {
    if (flags & ~(AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH)) refuse("EINVAL")
    if (info === 0 || info & ~(ALL_PARTS | INFO.label)) refuse("EINVAL")
    if (info & INFO.label) refuse(info & INFO.sacl ? "EINVAL" : "EOPNOTSUPP")
    if (name === "" && !(flags & AT_EMPTY_PATH)) refuse("ENOENT")
    const { type } = native.stat(dir, name) ?? refuse("ENOENT")
    if (type === "symlink" && !(flags & AT_SYMLINK_NOFOLLOW)) refuse("ELOOP")
    if (!monitor.state.manages(path)) refuse("EOPNOTSUPP")
    const handle = name === "" ? monitor.handles.get(dir)?.granted : undefined
    return run({ path, info, buffer: pointed(args[3], integer(args[4])), handle })
  })
}

/** Call 1021. Returns the full size, and writes nothing to a buffer that is too short. */
export function kacsGetSd(monitor: Monitor, args: readonly Word[]): number {
  return call(monitor, "kacs_get_sd", args, ({ path, info, buffer, handle }) => {
    const needed =
      (info & ~INFO.sacl ? RIGHT.readControl : 0) |
      (info & INFO.sacl ? RIGHT.accessSystemSecurity : 0)
    if (needed & ~(handle ?? monitor.rights(path))) refuse("EACCES")
    const bytes = writeDescriptor(mergeDescriptor(NOTHING, monitor.state.descriptor(path), info))
    if (bytes.length <= buffer.length) buffer.set(bytes)
    return bytes.length
  })
}

/** Call 1022. SeRestorePrivilege stands in for any right, but not through an open handle. */
export function kacsSetSd(monitor: Monitor, args: readonly Word[]): number {
  return call(monitor, "kacs_set_sd", args, ({ path, info, buffer, handle }) => {
    const update = valid(() => parseDescriptor(buffer))
    const needed =
      (info & (INFO.owner | INFO.group) ? RIGHT.writeOwner : 0) |
      (info & INFO.dacl ? RIGHT.writeDac : 0) |
      (info & INFO.sacl ? RIGHT.accessSystemSecurity : 0)
    const granted =
      handle ?? (holds(monitor.token, "SeRestorePrivilege") ? ~0 : monitor.rights(path))
    if (needed & ~granted) refuse("EACCES")
    monitor.demandAssignable(mergeDescriptor(NOTHING, update, info))
    const sd = mergeDescriptor(monitor.state.descriptor(path), update, info)
    if (sd.owner === undefined) refuse("EINVAL")
    valid(() => writeDescriptor(sd))
    monitor.state.change(path, sd)
    return 0
  })
}
