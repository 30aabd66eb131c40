import * as Context from "effect/Context"
import { nativeSyscalls } from "./native.ts"
import type { Syscalls } from "./syscalls.ts"

/** The {@link Syscalls} port as a service. The default is the running kernel. */
export const Kernel: Context.Reference<Syscalls> = Context.Reference("peipkg/Kernel", {
  defaultValue: () => nativeSyscalls,
})
