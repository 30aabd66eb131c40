/**
 * What peipkg keeps under a root: the database that it shares with the Go tool, the record that
 * can rebuild it, the journal, the caches, the lock and the configuration files. Everything here is synchronous.
 *
 * Queries are functions of a {@link Database}, run inside `Store.read` or `Store.write`.
 * `@peipkg/store/service` has the store as an Effect service.
 *
 * @module
 */
export * from "./cache.ts"
export { connectSqlite, type Database } from "./database.ts"
export * from "./files.ts"
export {
  type Before,
  beforeOf,
  operationsOf,
  recordBefore,
  type RecordedOperation,
  type Transaction,
  transactions,
} from "./history.ts"
export { checkIntegrity } from "./integrity.ts"
export * from "./journal.ts"
export {
  deletePackage,
  putPackage,
  type InstalledPackage,
  installedPackages,
  type Marks,
  primaryArchitecture,
  recordArchitecture,
  setMarks,
} from "./packages.ts"
export { PLACES } from "./places.ts"
export * from "./repo_file.ts"
export { sealStore } from "./seal.ts"
export * from "./settings.ts"
export * from "./side_effects.ts"
export { Store } from "./store.ts"
export * from "./trust_records.ts"
