import { constants } from "node:os"
import { getSystemErrorMessage } from "node:util"

export type FileType = "file" | "dir" | "symlink" | "other"

export interface Stat {
  readonly type: FileType
  readonly size: number
  /** Permission bits. */
  readonly mode: number
  /** Whole milliseconds since the epoch. */
  readonly mtime: number
  /** Equal for two files on one filesystem. */
  readonly device: number
  /** With `device`, it tells one file from another. */
  readonly inode: bigint
  readonly uid: number
  readonly gid: number
  /** Something is mounted on it. Kernels before 5.8 do not say, and give false. */
  readonly mountPoint: boolean
}

interface Space {
  readonly blockSize: number
  readonly freeBytes: number
  /** `Infinity` where the filesystem has no fixed number. */
  readonly freeInodes: number
  readonly readOnly: boolean
  /** False on FAT and its kin, where the mount's options decide every mode. */
  readonly keepsModes: boolean
}

/** `replace` overwrites the destination, `create` fails if it exists, `exchange` swaps the two. */
type RenameMode = "replace" | "create" | "exchange"

/** `create` is exclusive. `append` creates the file if it is missing. */
export type OpenMode = "directory" | "read" | "create" | "append"

/**
 * The port to the kernel. Everything that peipkg does inside a root goes through it, so a test can
 * fail, crash or replace any call.
 *
 * `dir` is a directory descriptor and `name` one path component. No call but `openRoot` follows a
 * symbolic link. Calls are synchronous and throw errors made by {@link errnoError}.
 */
export interface Syscalls {
  /** Opens a directory by a path that the operator gave. */
  openRoot(path: string): number
  /** New files get `permissions` (default 0644) less the umask. */
  open(dir: number, name: string, mode: OpenMode, permissions?: number): number
  close(fd: number): void
  /** Reads at `position`; 0 at the end. */
  read(fd: number, into: Uint8Array, position: number): number
  /** Writes all of `bytes` at the file's offset. */
  write(fd: number, bytes: Uint8Array): void
  chmod(fd: number, permissions: number): void
  chown(fd: number, uid: number, gid: number): void
  /** Sets both times of an entry, or with "." of `dir`, in seconds since the epoch. */
  setTime(dir: number, name: string, seconds: number): void
  /** `undefined` if there is no such entry. The empty name means `dir` itself, of any type. */
  stat(dir: number, name: string): Stat | undefined
  list(dir: number): string[]
  mkdir(dir: number, name: string, permissions: number): void
  symlink(dir: number, name: string, target: string): void
  readlink(dir: number, name: string): string
  /** Renames within one directory. */
  rename(dir: number, from: string, to: string, mode: RenameMode): void
  /** Moves an entry to another directory, keeping its name. It replaces nothing. */
  renameInto(dir: number, name: string, toDir: number): void
  unlink(dir: number, name: string): void
  rmdir(dir: number, name: string): void

  /** Makes one file or directory durable. */
  fsync(fd: number): void
  /** Makes everything on the descriptor's filesystem durable. */
  syncfs(fd: number): void
  /** Starts writing a file to disk without waiting. It promises nothing. */
  startWriteback(fd: number): void
  /** Flushes a directory's filesystem on another thread. It never fails, and promises nothing. */
  startSyncfs(dir: number): Promise<void>
  space(fd: number): Space
  /** Takes an exclusive `flock`, or returns false if another holds it. */
  tryLock(fd: number): boolean

  /** `undefined` if the attribute is absent. */
  getAttribute(fd: number, name: string): Uint8Array | undefined
  /** `undefined` removes the attribute. */
  setAttribute(fd: number, name: string, value: Uint8Array | undefined): void
  /** The same two for an entry that is not opened, as a link cannot be. They need `/proc`. */
  getLinkAttribute(dir: number, link: string, name: string): Uint8Array | undefined
  setLinkAttribute(dir: number, link: string, name: string, value: Uint8Array): void

  /** `uname`: the kernel's release and the machine, such as `x86_64`. */
  uname(): { readonly release: string; readonly machine: string }
  /** Whether a path of the running system, such as `/proc/self/token`, exists. */
  hostPathExists(path: string): boolean
  /** A system call by number, with up to six arguments. Bytes are passed by address. */
  syscall(number: number, ...args: (number | Uint8Array)[]): number
  /** Gives `use` the address of `bytes`, for a pointer inside a structure. Valid during `use`. */
  withAddress<A>(bytes: Uint8Array, use: (address: bigint) => A): A
  ioctl(fd: number, request: number, argument: Uint8Array): number
  /** Sets close-on-exec, which `open` does by itself and `kacs_open` does not. */
  closeOnExec(fd: number): void
}

export type Errno = keyof typeof constants.errno

/** An error shaped like Node's own, with the errno's name in `code`. */
export function errnoError(code: Errno, call: string, name?: string): Error {
  const meaning = getSystemErrorMessage(-constants.errno[code])
  const error = new Error(`${meaning} (${code} from ${call}${name ? ` ${name}` : ""})`)
  return Object.assign(error, { code, syscall: call })
}
