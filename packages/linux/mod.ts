/**
 * The system calls that Node lacks, behind the {@link Syscalls} port. `@peipkg/linux/kernel` has
 * the port as an Effect service.
 *
 * @module
 */
export { loadKoffi } from "./libc.ts"
export { nativeSyscalls } from "./native.ts"
export {
  type Errno,
  errnoError,
  type FileType,
  type OpenMode,
  type Space,
  type Stat,
  type Syscalls,
} from "./syscalls.ts"
