/**
 * Descriptors as Peios stores them, in an extended attribute. Only another Linux can reach that.
 *
 * @module
 */
import { errnoOf, messageOf } from "@peipkg/errors"
import type { Syscalls } from "@peipkg/linux"
import { SD_ATTRIBUTE } from "./abi.ts"
import { isUnsupported } from "./backend.ts"
import { KacsError } from "./errors.ts"
import type { ObjectType } from "./inherit.ts"

/** An open file, or an entry of an open directory. A link can only be `unopened`. */
export type Target =
  | { readonly fd: number; readonly name: string }
  | { readonly dir: number; readonly name: string; readonly type: ObjectType | "unopened" }

function through<A>(
  sys: Syscalls,
  target: Target,
  onOpen: (fd: number) => A,
  onLink: (dir: number) => A,
): A {
  if ("fd" in target) return onOpen(target.fd)
  const { dir, name, type } = target
  if (type === "unopened") return onLink(dir)
  const fd = sys.open(dir, name || ".", type === "dir" ? "directory" : "read")
  try {
    return onOpen(fd)
  } finally {
    sys.close(fd)
  }
}

/** `undefined` if there is none, or the filesystem keeps no attributes. */
export function loadDescriptor(sys: Syscalls, target: Target): Uint8Array | undefined {
  try {
    return through(
      sys,
      target,
      (fd) => sys.getAttribute(fd, SD_ATTRIBUTE),
      (dir) => sys.getLinkAttribute(dir, target.name, SD_ATTRIBUTE),
    )
  } catch (error) {
    if (isUnsupported(errnoOf(error))) return undefined
    throw error
  }
}

/** `undefined` takes it away, from what can be opened. */
export function storeDescriptor(sys: Syscalls, target: Target, sd: Uint8Array | undefined): void {
  try {
    through(
      sys,
      target,
      (fd) => sys.setAttribute(fd, SD_ATTRIBUTE, sd),
      (dir) => sd && sys.setLinkAttribute(dir, target.name, SD_ATTRIBUTE, sd),
    )
  } catch (cause) {
    const errno = errnoOf(cause)
    const refused = ["EPERM", "EACCES", "E2BIG", "ERANGE"].includes(errno ?? "")
    if (!refused && !isUnsupported(errno)) throw cause
    const message = `cannot store the security descriptor of ${target.name}: ${messageOf(cause)}`
    throw new KacsError("sd-unsupported", message, { cause })
  }
}
