import { lazy } from "./lazy.ts"

export const MAINTENANCE = {
  /** Checks the database, and the files of the named packages or of all. Differences are in the result. */
  verify: lazy(async () => (await import("../verify.ts")).verify),
  /** Makes a lost or corrupt database again. It needs `recovery`, and changes no installed file. */
  rebuild: lazy(async () => (await import("../maintenance.ts")).rebuild),
  /** Ends an interrupted transaction and runs pending side effects. Recovery mode needs a `resolution`. */
  recover: lazy(async () => (await import("../maintenance.ts")).recover),
  /** The forensic report of PSD-009 §7.5.1.5. It changes nothing. */
  report: lazy(async () => (await import("../maintenance.ts")).report),
  /** Empties the package cache. */
  clean: lazy(async () => (await import("../maintenance.ts")).clean),
}
