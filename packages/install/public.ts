/**
 * peipkg's transactions by themselves: signed package files go into a root, and packages out of it,
 * wholly or not at all. There are no repositories here, and dependencies are the caller's affair.
 *
 * @module
 */
export type { FileProblem } from "./check/mod.ts"
export type { TransactionReport } from "./commit/finish.ts"
export { InstallError } from "./errors.ts"
export type { Recovered } from "./recover/recover.ts"
export { changeRoot, checkRoot, recoverRoot, type RootChange } from "./standalone.ts"
