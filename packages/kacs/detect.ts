import { errnoOf, messageOf } from "@peipkg/errors"
import type { Syscalls } from "@peipkg/linux"
import { ownSid } from "./calls.ts"
import { KacsError } from "./errors.ts"
import type { Sid } from "./sid.ts"

const PEIOS_PATHS = ["/proc/self/token", "/sys/kernel/security/kacs/self"]

/** A seccomp filter may kill a process for an unknown call, so none is made without a sign. */
function looksLikePeios(sys: Syscalls): boolean {
  const { machine, release } = sys.uname()
  if (machine !== "x86_64") return false
  return release.includes("-peios-") || PEIOS_PATHS.some((path) => sys.hostPathExists(path))
}

function detect(sys: Syscalls): Sid | undefined {
  try {
    return looksLikePeios(sys) ? ownSid(sys) : undefined
  } catch (cause) {
    if (errnoOf(cause) === "ENOSYS") return undefined
    const message = `this looks like Peios, but the token cannot be read: ${messageOf(cause)}`
    throw new KacsError("kacs-unavailable", message, { cause })
  }
}

const operators = new WeakMap<Syscalls, Sid | undefined>()

/** Who this process is on Peios; `undefined` on any other kernel. Each port is examined once. */
export function peiosOperator(sys: Syscalls): Sid | undefined {
  if (!operators.has(sys)) operators.set(sys, detect(sys))
  return operators.get(sys)
}

export const isPeios = (sys: Syscalls): boolean => peiosOperator(sys) !== undefined
