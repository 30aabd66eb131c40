import { errnoOf, messageOf, SystemError } from "@peipkg/errors"
import { nativeSyscalls, type Syscalls, unless } from "@peipkg/linux"
import { parseDescriptor, writeDescriptor } from "./descriptor.ts"
import { isPeios } from "./detect.ts"
import { inherit, type ObjectType, SYSTEM_CREATOR } from "./inherit.ts"
import { loadDescriptor, storeDescriptor, type Target } from "./stored.ts"

let last: { parent: Uint8Array; type: ObjectType; child: Uint8Array } | undefined

/** What the kernel would give a new entry that SYSTEM made. Neighbours share one answer. */
function inheritedFrom(parent: Uint8Array, type: ObjectType): Uint8Array {
  if (last?.type !== type || Buffer.compare(last.parent, parent) !== 0) {
    const sd = inherit({ type, parent: parseDescriptor(parent), creator: SYSTEM_CREATOR })
    last = { parent, type, child: writeDescriptor(sd) }
  }
  return last.child
}

function addInheritance(sys: Syscalls): Syscalls {
  /** Gives a new entry its descriptor, or removes it again: Peios would let nobody near it. */
  function describe(dir: number, type: ObjectType, target: Target): void {
    try {
      const parent = isPeios(sys) ? undefined : loadDescriptor(sys, { fd: dir, name: "." })
      if (parent !== undefined) storeDescriptor(sys, target, inheritedFrom(parent, type))
    } catch (error) {
      if ("fd" in target) sys.close(target.fd)
      unless(["ENOENT"], () => sys[type === "dir" ? "rmdir" : "unlink"](dir, target.name))
      throw error
    }
  }

  const creating: Pick<Syscalls, "open" | "mkdir" | "symlink"> = {
    open(dir, name, mode, permissions) {
      const creates = mode === "create" || (mode === "append" && !sys.stat(dir, name))
      const fd = sys.open(dir, name, mode, permissions)
      if (creates) describe(dir, "file", { fd, name })
      return fd
    },
    mkdir(dir, name, permissions) {
      sys.mkdir(dir, name, permissions)
      describe(dir, "dir", { dir, name, type: "dir" })
    },
    symlink(dir, name, target) {
      try {
        sys.symlink(dir, name, target)
      } catch (cause) {
        if (errnoOf(cause) !== "EPERM" || !isPeios(sys)) throw cause
        const hint = "Run as an operator who holds SeCreateSymbolicLinkPrivilege."
        throw new SystemError("permission-denied", messageOf(cause), { hint, cause })
      }
      describe(dir, "file", { dir, name, type: "unopened" })
    },
  }
  // A port may be an instance of a class, whose methods a spread would lose.
  return Object.assign(Object.create(sys) as Syscalls, sys, creating)
}

const ports = new WeakMap<Syscalls, Syscalls>()

/**
 * The port, doing away from Peios what that kernel does by itself: whatever is created in a directory
 * with a descriptor inherits one. Peios denies all access to an entry that has none.
 */
export function withInheritance(sys: Syscalls): Syscalls {
  const port = ports.get(sys) ?? addInheritance(sys)
  ports.set(sys, port).set(port, port)
  return port
}

/** Whether a port is the running kernel's, so that a worker thread can reach the same. */
export function isRunningKernel(sys: Syscalls): boolean {
  return withInheritance(sys) === withInheritance(nativeSyscalls)
}
