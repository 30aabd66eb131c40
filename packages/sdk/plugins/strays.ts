/**
 * Failures that nobody waits for: a promise that a plugin did not await, or a throw in one of its
 * callbacks. Node would end the process, even in the middle of a transaction.
 *
 * @module
 */
import { AsyncLocalStorage } from "node:async_hooks"

type Report = (cause: unknown) => void

const reports = new AsyncLocalStorage<Report>()
let watching = false

/** Handles only a plugin's failure, so that any other ends the process as it would have. */
function intercept(): void {
  const report = reports.getStore()
  if (report) process.once("uncaughtException", report)
}

/** Gives `report` whatever goes uncaught in the work that `call` starts. */
export function catchingStrays<A>(report: Report, call: () => A): A {
  if (!watching) process.on("uncaughtExceptionMonitor", intercept)
  watching = true
  return reports.run(report, call)
}
