import { userInfo } from "node:os"
import type { Syscalls } from "@peipkg/linux"
import { finishOrRemove, MODE, restorable, type Security } from "./backend.ts"
import { parseDescriptor, writeDescriptor } from "./descriptor.ts"
import { inherit, type ObjectType, SYSTEM_CREATOR } from "./inherit.ts"
import { loadDescriptor, storeDescriptor } from "./stored.ts"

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
  /** Stored as it is, an override with no owner would shut all out, and with no DACL let all in. */
  function complete(dir: number, type: ObjectType, sd: Uint8Array): Uint8Array {
    const supplied = parseDescriptor(sd)
    if (supplied.owner !== undefined && supplied.dacl !== undefined) return sd
    const above = loadDescriptor(sys, { fd: dir, name: "." })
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
      if (sd !== undefined) storeDescriptor(sys, { fd, name }, complete(dir, type, sd))
      sys.chmod(fd, MODE)
    }
    return finishOrRemove(sys, { fd, dir, name, type }, apply)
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
      const stored =
        type === "dir" || type === "file" ? loadDescriptor(sys, { dir, name, type }) : undefined
      return stored && restorable(stored)
    },

    setDescriptor(dir, name, sd) {
      const type = sys.stat(dir, name)?.type === "dir" ? "dir" : "file"
      const wanted = sd && complete(dir, type, sd)
      // Undoing a change that was refused must not need the privilege that the change lacked.
      const stored = loadDescriptor(sys, { dir, name, type })
      const same = stored && wanted ? Buffer.compare(stored, wanted) === 0 : stored === wanted
      if (!same) storeDescriptor(sys, { dir, name, type }, wanted)
    },

    creator: () => SYSTEM_CREATOR,
    operator: unixOperator,
  }
}
