import { errnoOf, messageOf } from "@peipkg/errors"
import type { Syscalls } from "@peipkg/linux"
import { attributeBackend } from "./attribute_backend.ts"
import type { Security } from "./backend.ts"
import { ownSid } from "./calls.ts"
import { KacsError } from "./errors.ts"
import { peiosBackend } from "./peios_backend.ts"

const PEIOS_PATHS = ["/proc/self/token", "/sys/kernel/security/kacs/self"]

/** A seccomp filter may kill a process for an unknown call, so none is made without a sign. */
function looksLikePeios(sys: Syscalls): boolean {
  const { machine, release } = sys.uname()
  if (machine !== "x86_64") return false
  return release.includes("-peios-") || PEIOS_PATHS.some((path) => sys.hostPathExists(path))
}

function detect(sys: Syscalls): Security {
  if (!looksLikePeios(sys)) return attributeBackend(sys)
  try {
    return peiosBackend(sys, ownSid(sys))
  } catch (cause) {
    if (errnoOf(cause) === "ENOSYS") return attributeBackend(sys)
    const message = `this looks like Peios, but the token cannot be read: ${messageOf(cause)}`
    throw new KacsError("kacs-unavailable", message, { cause })
  }
}

const backends = new WeakMap<Syscalls, Security>()

/** The backend that suits the kernel behind `sys`, which is examined once. */
export function securityOf(sys: Syscalls): Security {
  if (!backends.has(sys)) backends.set(sys, detect(sys))
  return backends.get(sys)!
}
