import { toSddl } from "@peipkg/kacs"
import { CALL } from "@peipkg/kacs/abi"
import { errnoError, nativeSyscalls, type Syscalls } from "@peipkg/linux"
import { kacsGetSd, kacsSetSd } from "./descriptor_calls.ts"
import { fileOperations } from "./file_operations.ts"
import { kacsOpen } from "./kacs_open.ts"
import { kmesEmitter, type KmesEvent, type KmesLimits, readEvents } from "./kmes.ts"
import { Memory, type Word } from "./memory.ts"
import { type Handle, Monitor, type Operation } from "./monitor.ts"
import { parseToken } from "./parse_token.ts"
import { assignSddl, locate, openState } from "./root.ts"
import type { Token } from "./token.ts"
import { TokenHandles } from "./token_calls.ts"

export interface FakeKernelOptions {
  /** A directory that `initFakeRoot` has prepared. Paths outside it are not checked. */
  readonly root: string
  /** Who the process is. */
  readonly token: Token
  readonly kmes?: Partial<KmesLimits>
  /** The clock of the KMES rate limit, in milliseconds. */
  readonly now?: () => number
}

/** The system-call port, and a view from outside it that needs no rights and leaves no record. */
export interface FakeKernel extends Syscalls {
  /** What KMES has received in this root, from any process. */
  events(): KmesEvent[]
  /** Every file operation that any process has tried in this root. */
  operations(): Operation[]
  /** This kernel's open files, by descriptor. */
  readonly handles: ReadonlyMap<number, Readonly<Handle>>
  /** The descriptor of a path, which is relative to the root. */
  getSddl(path: string): string
  /** Replaces the parts of a descriptor that `sddl` gives. Existing children are not updated. */
  setSddl(path: string, sddl: string): void
}

/**
 * A Peios kernel for one process, on top of the real one. File operations reach the real kernel
 * once they pass the access check; `syscall` and `ioctl` never do.
 */
export function fakeKernel(options: FakeKernelOptions): FakeKernel {
  const state = openState(options.root)
  const token = parseToken(options.token)
  const monitor = new Monitor(state, token)
  const files = fileOperations(monitor)
  const tokens = new TokenHandles(token)
  const memory = new Memory()

  const calls: Readonly<Record<number, (args: readonly Word[]) => number>> = {
    [CALL.openSelfToken]: (args) => tokens.open(args),
    [CALL.open]: (args) => kacsOpen(monitor, memory, args),
    [CALL.getSd]: (args) => kacsGetSd(monitor, args),
    [CALL.setSd]: (args) => kacsSetSd(monitor, args),
    [CALL.kmesEmit]: kmesEmitter(state, token, options.kmes, options.now),
  }

  return {
    ...files,
    close: (fd) => void (tokens.close(fd) || files.close(fd)),
    uname: () => ({ release: "6.12.0-peios-fake", machine: "x86_64" }),
    hostPathExists: (path) => path === "/proc/self/token" || nativeSyscalls.hostPathExists(path),
    syscall(number, ...args) {
      const call = calls[number]
      if (call === undefined) throw errnoError("ENOSYS", `system call ${number}`)
      return call(args)
    },
    withAddress: (bytes, use) => memory.lend(bytes, use),
    ioctl: (fd, request, argument) => tokens.ioctl(memory, fd, request, argument),

    events: () => readEvents(state),
    operations: () => state.records<Operation>("operations"),
    handles: monitor.handles,
    getSddl: (path) => toSddl(state.descriptor(locate(state, path))),
    setSddl: (path, sddl) => assignSddl(state, path, sddl),
  }
}
