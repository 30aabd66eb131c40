import { createRequire } from "node:module"

/** Nothing here is newer than glibc 2.28, which Node.js itself needs. */
const SIGNATURES = {
  openat: "int openat(int, const char *, int, unsigned int)",
  close: "int close(int)",
  pread: "long pread(int, void *, size_t, int64_t)",
  write: "long write(int, const void *, size_t)",
  fchmod: "int fchmod(int, unsigned int)",
  fchown: "int fchown(int, unsigned int, unsigned int)",
  fsync: "int fsync(int)",
  statx: "int statx(int, const char *, int, unsigned int, void *)",
  // glibc wraps this call only from 2.30 on, so it is made by number.
  getdents64: "long syscall(long, int, void *, size_t)",
  mkdirat: "int mkdirat(int, const char *, unsigned int)",
  symlinkat: "int symlinkat(const char *, int, const char *)",
  readlinkat: "long readlinkat(int, const char *, void *, size_t)",
  renameat2: "int renameat2(int, const char *, int, const char *, unsigned int)",
  unlinkat: "int unlinkat(int, const char *, int)",
  utimensat: "int utimensat(int, const char *, const void *, int)",
  syncfs: "int syncfs(int)",
  sync_file_range: "int sync_file_range(int, int64_t, int64_t, unsigned int)",
  fstatvfs: "int fstatvfs(int, void *)",
  fstatfs: "int fstatfs(int, void *)",
  flock: "int flock(int, int)",
  fcntl: "int fcntl(int, int, int)",
  ioctl: "int ioctl(int, unsigned long, void *)",
  fgetxattr: "long fgetxattr(int, const char *, void *, size_t)",
  fsetxattr: "int fsetxattr(int, const char *, const void *, size_t, int)",
  fremovexattr: "int fremovexattr(int, const char *)",
  lgetxattr: "long lgetxattr(const char *, const char *, void *, size_t)",
  lsetxattr: "int lsetxattr(const char *, const char *, const void *, size_t, int)",
  syscall: "long syscall(long, int64_t, int64_t, int64_t, int64_t, int64_t, int64_t)",
}

type Arguments = (number | bigint | string | Uint8Array)[]

interface Call {
  (...args: Arguments): number
  /** Makes the call on a thread of Node's pool. */
  async(...args: [...Arguments, done: () => void]): void
}

/** The C library's functions, which return -1 and set `errno` on failure. */
export type Libc = Record<keyof typeof SIGNATURES, Call> & {
  errno(): number
  address(bytes: Uint8Array): bigint
}

/** Loads koffi, the foreign-function library. */
export function loadKoffi(): typeof import("koffi") {
  return createRequire(import.meta.url)("koffi") as typeof import("koffi")
}

export function loadLibc(): Libc {
  const koffi = loadKoffi()
  const library = koffi.load("libc.so.6")
  const calls = Object.entries(SIGNATURES).map(([name, c]) => [name, library.func(c)])
  return {
    ...(Object.fromEntries(calls) as Record<keyof typeof SIGNATURES, Call>),
    errno: () => koffi.errno(),
    // Reading `buffer` moves a small array off the garbage-collected heap, so its address holds.
    address: (bytes) => koffi.address(bytes.buffer) + BigInt(bytes.byteOffset),
  }
}
