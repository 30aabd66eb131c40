import type { Syscalls } from "@peipkg/linux"
import { attributeBackend } from "./attribute_backend.ts"
import type { Security } from "./backend.ts"
import { peiosOperator } from "./detect.ts"
import { remember } from "./forecast.ts"
import { withInheritance } from "./inheritance.ts"
import { peiosBackend } from "./peios_backend.ts"

const backends = new WeakMap<Syscalls, Security>()

/** The backend that suits the kernel behind `sys`. */
export function securityOf(sys: Syscalls): Security {
  return remember(backends, sys, () => {
    const operator = peiosOperator(sys)
    return operator ? peiosBackend(sys, operator) : attributeBackend(withInheritance(sys))
  })
}
