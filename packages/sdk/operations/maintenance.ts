import { optional, options, strings } from "@peipkg/plan/old_arguments"
import * as is from "@peipkg/text/table"
import { operation, plain } from "./old.ts"

const upkeep = () => import("../maintenance.ts")
const NONE = { options: options() }

export const MAINTENANCE = {
  /** Hashes the files of the named packages, or of all. Differences are in the result. */
  verify: operation(async () => plain((await import("../verify.ts")).verify), {
    names: optional(strings),
    ...NONE,
  }),

  /** Ends an interrupted transaction and runs pending side effects. Recovery mode needs a `resolution`. */
  recover: operation(async () => (await upkeep()).recover, {
    options: options({ resolution: is.oneOf("rollback", "accept") }),
  }),
  /** The forensic report of PSD-009 §7.5.1.5. It changes nothing. */
  report: operation(async () => plain((await upkeep()).report), NONE),
  /** Empties the package cache. */
  clean: operation(async () => plain((await upkeep()).clean), NONE),
}
