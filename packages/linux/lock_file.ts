import { readFileSync } from "node:fs"
import { basename } from "node:path"
import { PeipkgError } from "@peipkg/errors"
import { printable } from "@peipkg/text"
import type { Directory } from "./directory.ts"
import type { Stat } from "./syscalls.ts"

/** A file to lock. Peios lets no directory be locked, since that takes a handle open for writing. */
export interface LockFile {
  readonly name: string
  /** Deletes the file on release, for a directory that others will serve or copy. */
  readonly transient?: boolean
  /** The refusal, given words such as `process 412 (peipkg upgrade)`. */
  readonly busy: (holder: string) => PeipkgError
}

/** The words of a command that cannot be a secret: no URL, and no setting with its value. */
function commandOf(pid: string): string {
  const words = readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0")
  const plain = words.filter((word) => /^[^\s:=]+$/.test(word)).map((word) => basename(word))
  return printable(plain.join(" ").slice(0, 100))
}

/** The kernel knows the holder, whichever tool it is, unless it is in another container. */
function holderOf({ device, inode }: Stat): string {
  try {
    const pattern = /^\d+: FLOCK +\w+ +\w+ +([1-9]\d*) (\w+):(\w+):(\d+) /gm
    const locks = [...readFileSync("/proc/locks", "utf8").matchAll(pattern)]
      .filter((match) => match[4] === `${inode}`)
      .map(([, pid = "", major, minor]) => ({
        pid,
        device: Number(`0x${major}`) * 2 ** 20 + Number(`0x${minor}`),
      }))
    // btrfs and overlayfs give a file another device than the one that its lock is listed under.
    const lock = locks.find((each) => each.device === device) ?? locks[0]
    if (lock !== undefined) return `process ${lock.pid} (${commandOf(lock.pid)})`
  } catch {
    // There is no /proc, or the holder has just ended.
  }
  return "another process"
}

/** Whether {@link tryLock} threw this because another holds the lock. */
export function isBusy(error: unknown): error is PeipkgError {
  return error instanceof PeipkgError && "holder" in error.details
}

/** Takes a lock or throws `busy`. The kernel ends it with the process, so it never goes stale. */
export function tryLock(parent: Directory, { name, transient, busy }: LockFile): Disposable {
  const { sys } = parent
  for (;;) {
    using held = new DisposableStack()
    const directory = held.use(parent.child("."))
    // Whoever may open the file can hold the lock, so those who only read the directory may not.
    const fd = directory.open(name, "append", transient ? 0o660 : 0o600)
    held.defer(() => sys.close(fd))
    const opened = sys.stat(fd, "")
    if (!directory.at(name, () => sys.tryLock(fd))) {
      const holder = opened === undefined ? "another process" : holderOf(opened)
      throw busy(holder).with({ details: { holder } })
    }
    // The last holder may have deleted the file after it was opened here.
    if (directory.stat(name)?.inode !== opened?.inode) continue
    if (transient) held.defer(() => directory.remove(name))
    return held.move()
  }
}
