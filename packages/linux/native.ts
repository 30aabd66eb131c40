import * as fs from "node:fs"
import * as os from "node:os"
import { SystemError } from "@peipkg/errors"
import { type Libc, loadLibc } from "./libc.ts"
import { type Errno, errnoError, type FileType, type Stat, type Syscalls } from "./syscalls.ts"

const { O_APPEND, O_CREAT, O_DIRECTORY, O_EXCL, O_NOCTTY, O_NOFOLLOW, O_NONBLOCK } = fs.constants
const { O_RDONLY, O_WRONLY, S_IFDIR, S_IFLNK, S_IFMT, S_IFREG } = fs.constants
const O_CLOEXEC = 0o2000000
const AT_FDCWD = -100
const AT_SYMLINK_NOFOLLOW = 0x100
const AT_REMOVEDIR = 0x200
const AT_EMPTY_PATH = 0x1000
const STATX_BASIC_STATS = 0x7ff
const LOCK_EX_NONBLOCKING = 2 | 4
const SYNC_FILE_RANGE_WRITE = 2
const ST_RDONLY = 1n
/** The magic numbers of FAT, exFAT, NTFS (two drivers) and SMB (two versions). */
const MODELESS_FILESYSTEMS = [0x4d44, 0x2011bab0, 0x5346544e, 0x7366746e, 0xff534d42, 0xfe534d42]
const STATX_ATTR_MOUNT_ROOT = 0x2000
/** arm64, RISC-V and every later port share one table of numbers. */
const GETDENTS64 = { x64: 217, ppc64: 202, s390x: 220 }[process.arch as string] ?? 61

// O_NONBLOCK keeps a FIFO planted in a root from hanging the open.
const OPEN_FLAGS = {
  directory: O_RDONLY | O_DIRECTORY,
  read: O_RDONLY | O_NONBLOCK | O_NOCTTY,
  create: O_WRONLY | O_CREAT | O_EXCL,
  append: O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK | O_NOCTTY,
}
const RENAME_FLAGS = { replace: 0, create: 1, exchange: 2 }
const TYPES: Record<number, FileType> = {
  [S_IFREG]: "file",
  [S_IFDIR]: "dir",
  [S_IFLNK]: "symlink",
}

let loaded: Libc | undefined
/** Loading the foreign-function library costs a tenth of a short command, so it waits for a use. */
const libc = (): Libc => (loaded ??= loadLibc())

const scratch = Buffer.alloc(65_536)

function lastErrno(): Errno {
  const number = libc().errno()
  const names = Object.keys(os.constants.errno) as Errno[]
  return names.find((name) => os.constants.errno[name] === number) ?? "EIO"
}

function check(result: number, call: string, name?: string): number {
  if (result < 0) throw errnoError(lastErrno(), call, name)
  return result
}

/** For the calls that a signal may cut short. */
function uninterrupted(name: string, call: () => number): number {
  for (;;) {
    const result = call()
    if (result >= 0 || libc().errno() !== os.constants.errno.EINTR) return check(result, name)
  }
}

function stat(dir: number, name: string): Stat | undefined {
  const flags = AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH
  const result = libc().statx(dir, name, flags, STATX_BASIC_STATS, scratch)
  if (result < 0 && libc().errno() === os.constants.errno.ENOENT) return undefined
  check(result, "stat", name)
  // struct statx has one layout on every architecture.
  const mode = scratch.readUInt16LE(28)
  return {
    type: TYPES[mode & S_IFMT] ?? "other",
    size: Number(scratch.readBigUInt64LE(40)),
    mode: mode & 0o7777,
    mtime: Number(scratch.readBigInt64LE(112)) * 1000 + Math.floor(scratch.readUInt32LE(120) / 1e6),
    device: scratch.readUInt32LE(136) * 2 ** 20 + scratch.readUInt32LE(140),
    inode: scratch.readBigUInt64LE(32),
    uid: scratch.readUInt32LE(20),
    gid: scratch.readUInt32LE(24),
    mountPoint: (scratch.readUInt32LE(8) & STATX_ATTR_MOUNT_ROOT) !== 0,
  }
}

function list(dir: number): string[] {
  // A descriptor of its own, so that the caller's position is not disturbed.
  const fd = nativeSyscalls.open(dir, ".", "directory")
  try {
    const names: string[] = []
    for (;;) {
      const length = check(libc().getdents64(GETDENTS64, fd, scratch, scratch.length), "getdents")
      if (length === 0) return names
      for (let at = 0; at < length; at += scratch.readUInt16LE(at + 16)) {
        const name = scratch.toString("utf8", at + 19, scratch.indexOf(0, at + 19))
        if (name !== "." && name !== "..") names.push(name)
      }
    }
  } finally {
    nativeSyscalls.close(fd)
  }
}

function attribute(length: number, name: string): Uint8Array | undefined {
  if (length < 0 && libc().errno() === os.constants.errno.ENODATA) return undefined
  return Uint8Array.from(scratch.subarray(0, check(length, "getxattr", name)))
}

/** Before Linux 6.13, a link's attributes are reached only by path. This one stays in `dir`. */
function pathOfLink(dir: number, link: string): string {
  if (fs.existsSync(`/proc/self/fd/${dir}`)) return `/proc/self/fd/${dir}/${link}`
  throw new SystemError("io-error", `the attributes of the link ${link} are out of reach`, {
    hint: "Mount /proc (`mount -t proc proc /proc`), then try again.",
  })
}

/** The running kernel. No descriptor goes to `node:fs`, since Deno's knows only those that it opened. */
export const nativeSyscalls: Syscalls = {
  openRoot: (path) =>
    check(libc().openat(AT_FDCWD, path, OPEN_FLAGS.directory | O_CLOEXEC, 0), "open", path),
  open(dir, name, mode, permissions = 0o644) {
    const flags = OPEN_FLAGS[mode] | O_NOFOLLOW | O_CLOEXEC
    return check(libc().openat(dir, name, flags, permissions), "open", name)
  },
  close: (fd) => void check(libc().close(fd), "close"),
  read: (fd, into, position) =>
    uninterrupted("read", () => libc().pread(fd, into, into.length, position)),
  write(fd, bytes) {
    for (let rest = bytes; rest.length > 0;)
      rest = rest.subarray(uninterrupted("write", () => libc().write(fd, rest, rest.length)))
  },
  chmod: (fd, permissions) => void check(libc().fchmod(fd, permissions), "chmod"),
  chown: (fd, uid, gid) => void check(libc().fchown(fd, uid, gid), "chown"),
  setTime(dir, name, seconds) {
    // Two timespecs: the time of access, then of modification.
    scratch.fill(0, 0, 32)
    for (const at of [0, 16]) scratch.writeBigInt64LE(BigInt(seconds), at)
    check(libc().utimensat(dir, name, scratch, AT_SYMLINK_NOFOLLOW), "utimensat", name)
  },
  stat,
  list,
  mkdir: (dir, name, permissions) =>
    void check(libc().mkdirat(dir, name, permissions), "mkdir", name),
  symlink: (dir, name, target) => void check(libc().symlinkat(target, dir, name), "symlink", name),
  readlink(dir, name) {
    const length = check(libc().readlinkat(dir, name, scratch, scratch.length), "readlink", name)
    return scratch.toString("utf8", 0, length)
  },
  rename: (dir, from, to, mode) =>
    void check(libc().renameat2(dir, from, dir, to, RENAME_FLAGS[mode]), "rename", to),
  renameInto: (dir, name, toDir) =>
    void check(libc().renameat2(dir, name, toDir, name, RENAME_FLAGS.create), "rename", name),
  unlink: (dir, name) => void check(libc().unlinkat(dir, name, 0), "unlink", name),
  rmdir: (dir, name) => void check(libc().unlinkat(dir, name, AT_REMOVEDIR), "rmdir", name),

  fsync: (fd) => void uninterrupted("fsync", () => libc().fsync(fd)),
  syncfs: (fd) => void check(libc().syncfs(fd), "syncfs"),
  startWriteback: (fd) => void libc().sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE),
  startSyncfs(dir) {
    // A descriptor of its own, which outlives the caller's and takes no error report from it.
    const fd = libc().openat(dir, ".", OPEN_FLAGS.directory | O_CLOEXEC, 0)
    return new Promise((resolve) => {
      if (fd < 0) return resolve()
      libc().syncfs.async(fd, () => resolve(void libc().close(fd)))
    })
  },
  space(fd) {
    check(libc().fstatfs(fd, scratch), "statfs")
    const keepsModes = !MODELESS_FILESYSTEMS.includes(scratch.readUInt32LE(0))
    check(libc().fstatvfs(fd, scratch), "statvfs")
    const field = (index: number): bigint => scratch.readBigUInt64LE(index * 8)
    const blockSize = Number(field(1))
    // The blocks that a filesystem reserves are root's to use.
    const freeBlocks = Number(field(process.geteuid?.() === 0 ? 3 : 4))
    return {
      blockSize,
      freeBytes: field(2) === 0n ? Infinity : freeBlocks * blockSize,
      freeInodes: field(5) === 0n ? Infinity : Number(field(7)),
      readOnly: (field(9) & ST_RDONLY) !== 0n,
      keepsModes,
    }
  },
  tryLock(fd) {
    const result = libc().flock(fd, LOCK_EX_NONBLOCKING)
    if (result < 0 && libc().errno() === os.constants.errno.EAGAIN) return false
    return check(result, "flock") === 0
  },

  getAttribute: (fd, name) => attribute(libc().fgetxattr(fd, name, scratch, scratch.length), name),
  setAttribute(fd, name, value) {
    if (value !== undefined) {
      check(libc().fsetxattr(fd, name, value, value.length, 0), "setxattr", name)
    } else if (libc().fremovexattr(fd, name) < 0 && lastErrno() !== "ENODATA") {
      check(-1, "removexattr", name)
    }
  },
  getLinkAttribute: (dir, link, name) =>
    attribute(libc().lgetxattr(pathOfLink(dir, link), name, scratch, scratch.length), name),
  setLinkAttribute: (dir, link, name, value) =>
    void check(
      libc().lsetxattr(pathOfLink(dir, link), name, value, value.length, 0),
      "setxattr",
      name,
    ),

  uname: () => ({ release: os.release(), machine: os.machine() }),
  hostPathExists: (path) => fs.existsSync(path),
  syscall(number, ...args) {
    const words = Array.from({ length: 6 }, (_, index) => {
      const arg = args[index] ?? 0
      return typeof arg === "number" ? BigInt(arg) : libc().address(arg)
    })
    return check(libc().syscall(number, ...words), `system call ${number}`)
  },
  withAddress: (bytes, use) => use(libc().address(bytes)),
  ioctl: (fd, request, argument) => check(libc().ioctl(fd, request, argument), "ioctl"),
  closeOnExec: (fd) => void check(libc().fcntl(fd, 2, 1), "fcntl"),
}
