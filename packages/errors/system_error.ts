import { defineError, PeipkgError } from "./error.ts"

/** Failures of the machine rather than of a package or repository. */
export class SystemError extends defineError("SystemError", {
  "permission-denied": "Run as an operator who may read and write there, or choose another --root.",
  "read-only-filesystem": "Remount the filesystem read-write, then try again.",
  "no-space": "Free some space (`peipkg clean` empties the cache), then try again.",
  "links-unsupported":
    "Use a filesystem that holds symbolic links, such as ext4. FAT, exFAT and some shared folders do not.",
  "file-not-found": "Check the path.",
  "io-error": "Check the path and the health of its filesystem, then try again.",
  cancelled: "Run the command again when you are ready.",
  internal: "This is a bug in peipkg. Please report it, with the command that you ran.",
}) {}

const CODES: Readonly<Record<string, keyof typeof SystemError.hints>> = {
  EACCES: "permission-denied",
  EPERM: "permission-denied",
  EROFS: "read-only-filesystem",
  ENOSPC: "no-space",
  EDQUOT: "no-space",
  ENOENT: "file-not-found",
}

function codeOf(errno: string, { syscall }: { syscall?: unknown }): keyof typeof SystemError.hints {
  // A lack of rights is EACCES. These are how a filesystem says that it has no such operation.
  const unsupported = ["EPERM", "ENOSYS", "ENOTSUP", "EOPNOTSUPP"].includes(errno)
  return syscall === "symlink" && unsupported ? "links-unsupported" : (CODES[errno] ?? "io-error")
}

/** The errno name, such as `ENOENT`, of a failed system call; also when wrapped as a cause. */
export function errnoOf(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined
  const { code } = error as { code?: unknown }
  return typeof code === "string" && /^E[A-Z0-9]+$/.test(code) ? code : errnoOf(error.cause)
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** Gives anything that was thrown a code. What is neither ours nor the system's is `internal`. */
export function toPeipkgError(error: unknown): PeipkgError {
  if (error instanceof PeipkgError) return error as PeipkgError
  const errno = errnoOf(error)
  const code = errno === undefined ? "internal" : codeOf(errno, error as { syscall?: unknown })
  // Node's "ENOENT: no such file or directory, stat '/a'" becomes "/a: no such file or directory".
  const message = messageOf(error).replace(/^E[A-Z0-9]+: ([^,]+), \w+ '(.*)'$/s, "$2: $1")
  return new SystemError(code, message, { cause: error })
}
