/**
 * Changing a root, so that a failure or a power cut at any moment leaves it wholly old or wholly
 * new (PSD-009 §7):
 *
 * 1. {@link verifyPackages} reads every package and writes nothing.
 * 2. {@link prepareTransaction} decides each change, and {@link applyTransaction} journals them all.
 * 3. New content is staged under temporary names, and flushed.
 * 4. Each step is one rename; then another flush.
 * 5. One database commit makes it real.
 * 6. Backups are deleted and side effects run.
 *
 * {@link recover} undoes whatever did not reach 5, and finishes whatever did.
 *
 * @module
 */
export * from "./check/mod.ts"
export { sameItem } from "./disk.ts"
export { type ForensicReport, forensicReport } from "./recover/forensics.ts"
export { hashFiles } from "./jobs/hash_files.ts"
export type { PackageFile } from "./jobs/package_file.ts"
export { startThreads } from "./jobs/run_jobs.ts"
export { recover, type Recovered } from "./recover/recover.ts"
export { type EffectOutcome, runSideEffects } from "./commit/side_effects.ts"
export { MaintenanceTools } from "./commit/tools.ts"
/** @public `peipkg/effect` exports it. */
export type { Tools } from "./commit/tools.ts"
export type { TransactionReport } from "./commit/finish.ts"
export { type PreparedTransaction, prepareTransaction } from "./prepare/prepare.ts"
export { applyTransaction, type Ending } from "./transaction.ts"
export { checkContents, examinePackage } from "./verify/examine.ts"
export {
  type ExpectedPackage,
  type Provenance,
  type VerifiedPackage,
  verifyPackages,
} from "./verify/verify_packages.ts"
