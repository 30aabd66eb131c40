import { userInfo } from "node:os"
import { errnoOf, messageOf } from "@peipkg/errors"
import type { Syscalls } from "@peipkg/linux"
import { SD_ATTRIBUTE } from "./abi.ts"
import { finishOrRemove, isUnsupported, MODE, restorable, type Security } from "./backend.ts"
import { parseDescriptor, writeDescriptor } from "./descriptor.ts"
import { KacsError } from "./errors.ts"
import { inherit, type ObjectType, SYSTEM_CREATOR } from "./inherit.ts"

function unixOperator(): string {
  const uid = process.geteuid?.()
  try {
    return `${userInfo().username} (uid ${uid})`
  } catch {
    // Containers often run under a uid that has no account.
    return `unknown (uid ${uid})`
  }
}

/** The backend for any other Linux: descriptors are stored for a later Peios, and not enforced. */
export function attributeBackend(sys: Syscalls): Security {
  function load(fd: number): Uint8Array | undefined {
    try {
      return sys.getAttribute(fd, SD_ATTRIBUTE)
    } catch (error) {
      if (isUnsupported(errnoOf(error))) return undefined
      throw error
    }
  }

  function store(fd: number, name: string, sd: Uint8Array | undefined): void {
    try {
      sys.setAttribute(fd, SD_ATTRIBUTE, sd)
    } catch (cause) {
      const errno = errnoOf(cause)
      const refused = ["EPERM", "EACCES", "E2BIG", "ERANGE"].includes(errno ?? "")
      if (!refused && !isUnsupported(errno)) throw cause
      const message = `cannot store the security descriptor of ${name}: ${messageOf(cause)}`
      throw new KacsError("sd-unsupported", message, { cause })
    }
  }

  /** Stored as it is, an override with no owner would shut all out, and with no DACL let all in. */
  function complete(dir: number, type: ObjectType, sd: Uint8Array): Uint8Array {
    const supplied = parseDescriptor(sd)
    if (supplied.owner !== undefined && supplied.dacl !== undefined) return sd
    const above = load(dir)
    const parent = above && parseDescriptor(above)
    return writeDescriptor(inherit({ type, parent, supplied, creator: SYSTEM_CREATOR }))
  }

  function finish(
    fd: number,
    dir: number,
    name: string,
    type: ObjectType,
    sd?: Uint8Array,
  ): number {
    const apply = (): void => {
      if (sd !== undefined) store(fd, name, complete(dir, type, sd))
      sys.chmod(fd, MODE)
    }
    return finishOrRemove(sys, { fd, dir, name, type }, apply)
  }

  function opened<A>(dir: number, name: string, type: ObjectType, use: (fd: number) => A): A {
    const fd = sys.open(dir, name || ".", type === "dir" ? "directory" : "read")
    try {
      return use(fd)
    } finally {
      sys.close(fd)
    }
  }

  return {
    kind: "attribute",
    createFile: (dir, name, sd) =>
      finish(sys.open(dir, name, "create", MODE), dir, name, "file", sd),

    createDirectory(dir, name, sd) {
      sys.mkdir(dir, name, MODE)
      sys.close(finish(sys.open(dir, name, "directory"), dir, name, "dir", sd))
    },

    getDescriptor(dir, name) {
      const type = sys.stat(dir, name)?.type
      const stored = type === "dir" || type === "file" ? opened(dir, name, type, load) : undefined
      return stored && restorable(stored)
    },

    setDescriptor(dir, name, sd) {
      const type = sys.stat(dir, name)?.type === "dir" ? "dir" : "file"
      const wanted = sd && complete(dir, type, sd)
      opened(dir, name, type, (fd) => {
        // Undoing a change that was refused must not need the privilege that the change lacked.
        const stored = load(fd)
        const same = stored && wanted ? Buffer.compare(stored, wanted) === 0 : stored === wanted
        if (!same) store(fd, name, wanted)
      })
    },

    creator: () => SYSTEM_CREATOR,
    operator: unixOperator,
  }
}
