/**
 * The system calls that Node lacks, behind the {@link Syscalls} port, and on top of them file
 * operations that follow no link. `@peipkg/linux/kernel` has the port as an Effect service.
 *
 * @module
 */
export { Directory, unless } from "./directory.ts"
export { PathError } from "./errors.ts"
export { filesystemFault } from "./filesystem_fault.ts"
export { hostPieces } from "./host_file.ts"
export { tryLock } from "./lock_file.ts"
export { Tree } from "./tree.ts"
export { loadKoffi } from "./libc.ts"
export { nativeSyscalls } from "./native.ts"
export { type Errno, errnoError, type OpenMode, type Stat, type Syscalls } from "./syscalls.ts"
