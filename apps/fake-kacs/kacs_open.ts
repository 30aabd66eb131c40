import { mapGeneric, parseDescriptor, RESERVED_RIGHTS, RIGHT } from "@peipkg/kacs"
import { AT_SYMLINK_NOFOLLOW, DISPOSITION, HOW, OPTION_DIRECTORY } from "@peipkg/kacs/abi"
import { nativeSyscalls as native } from "@peipkg/linux"
import { cString, integer, type Memory, pointed, type Word } from "./memory.ts"
import { type Monitor, refuse, valid } from "./monitor.ts"

const OPTION_DELETE_ON_CLOSE = 0x2
const STATUS = { opened: 1, created: 2 }
const WRITES = RIGHT.writeData | RIGHT.appendData
const DATA_RIGHTS = RIGHT.readData | WRITES | RIGHT.execute

interface How {
  readonly access: number
  readonly disposition: number
  readonly directory: boolean
  readonly sd: Uint8Array | undefined
}

function decodeHow(memory: Memory, word: Word, size: number): How {
  if (size < HOW.size) refuse("EINVAL")
  const how = pointed(word, size)
  const field = (name: keyof typeof HOW): number => how.readUInt32LE(HOW[name])
  const access = mapGeneric(field("access"))
  const [disposition, options] = [field("disposition"), field("options")]
  const pointer = how.readBigUInt64LE(HOW.sdPointer)
  const malformed =
    how.subarray(HOW.padding).some((byte) => byte !== 0) ||
    field("flags") & ~AT_SYMLINK_NOFOLLOW ||
    options & ~(OPTION_DIRECTORY | OPTION_DELETE_ON_CLOSE) ||
    disposition > DISPOSITION.overwriteOrCreate ||
    access & RESERVED_RIGHTS ||
    !(access & DATA_RIGHTS) ||
    (pointer === 0n) !== (field("sdLength") === 0)
  if (malformed) refuse("EINVAL")
  const directory = Boolean(options & OPTION_DIRECTORY)
  if (access & RIGHT.deleteChild || (directory && access & WRITES)) refuse("EOPNOTSUPP")
  if (options & OPTION_DELETE_ON_CLOSE) refuse("EOPNOTSUPP")
  const sd = pointer === 0n ? undefined : memory.at(pointer, field("sdLength"))
  return { access, disposition, directory, sd }
}

/**
 * Call 1020. It creates files and directories, and opens existing ones for reading. What peipkg
 * never does gets EOPNOTSUPP: writing to an existing file, replacing one, and deleting on close.
 */
export function kacsOpen(monitor: Monitor, memory: Memory, args: readonly Word[]): number {
  const [dir, name] = [integer(args[0]), cString(args[1])]
  return monitor.at("kacs_open", dir, name, (path) => {
    const { access, disposition, directory, sd } = decodeHow(memory, args[2], integer(args[3]))
    const status = args[4] ? pointed(args[4], 4) : undefined
    const required = access & ~RIGHT.maximumAllowed
    const found = name === "" ? refuse("ENOENT") : native.stat(dir, name)

    function openExisting(): { made: number; granted: number } {
      if (disposition === DISPOSITION.create) refuse("EEXIST")
      if (found?.type === "symlink") refuse("ELOOP")
      if (sd !== undefined) refuse("EINVAL")
      const granted = monitor.demand(path, required)
      const keeps = disposition === DISPOSITION.open || disposition === DISPOSITION.openOrCreate
      if (!keeps || access & WRITES) refuse("EOPNOTSUPP")
      return { made: native.open(dir, name, directory ? "directory" : "read"), granted }
    }

    function createNew(): { made: number; granted: number } {
      if (disposition === DISPOSITION.open || disposition === DISPOSITION.overwrite)
        refuse("ENOENT")
      if (!monitor.state.manages(path)) refuse("EOPNOTSUPP")
      const supplied = sd && valid(() => parseDescriptor(sd))
      const type = directory ? "dir" : "file"
      return monitor.create(path, { type, access: required, supplied }, () => {
        if (!directory) return native.open(dir, name, "create", 0o600)
        native.mkdir(dir, name, 0o700)
        return native.open(dir, name, "directory")
      })
    }

    const { made, granted } = found ? openExisting() : createNew()
    status?.writeUInt32LE(found ? STATUS.opened : STATUS.created)
    return monitor.opened(made, access & RIGHT.maximumAllowed ? granted : required, false)
  })
}
