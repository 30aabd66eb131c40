/**
 * What peipkg keeps under a root: the database that it shares with the Go tool, the journal, the
 * caches, the lock and the configuration files. Everything here is synchronous.
 *
 * Queries are functions of a {@link Database}, run inside `Store.read` or `Store.write`.
 * `@peipkg/store/service` has the store as an Effect service.
 *
 * @module
 */
export {
  cacheDocument,
  cachedPackageName,
  cachedPackagePath,
  cleanCache,
  hasCachedPackage,
  deleteCachedDocuments,
  readCachedDocument,
  type Served,
  SpoolFile,
} from "./cache.ts"
export { connectSqlite, type Database } from "./database.ts"
export {
  deleteFiles,
  filesOf,
  overriddenDirectories,
  setOverriddenDirectories,
  insertFiles,
  type Item,
  keptFiles,
  ownersOf,
  updateKeptFiles,
} from "./files.ts"
export {
  type Before,
  beforeOf,
  operationsOf,
  recordBefore,
  type RecordedOperation,
  type Transaction,
  transactions,
} from "./history.ts"
export {
  beginTransaction,
  dropJournal,
  finishTransaction,
  type GoFileAction,
  goFileActions,
  intentOf,
  JOURNAL_VERSION,
  setApplying,
  setFailure,
  type Unfinished,
  unfinishedTransactions,
} from "./journal.ts"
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
export {
  checkRepoName,
  deleteRepoFile,
  MAX_CONFIG_BYTES,
  readRepoFields,
  readRepoFile,
  type RepoFile,
  repoNames,
  writeRepoFile,
} from "./repo_file.ts"
export { readSettings, type RepoSettings, type Settings } from "./settings.ts"
export { clearEffect, type PendingEffect, pendingEffects, queueEffect } from "./side_effects.ts"
export { Store } from "./store.ts"
export { deleteTrustRecord, readTrustRecord, writeTrustRecord } from "./trust_records.ts"
