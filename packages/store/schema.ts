/**
 * The seven tables that the Go tool shares, at its schema version 1. Their names, columns, meaning
 * and constraints are an interface: see docs/storage.md.
 */
export const SHARED_SCHEMA = `
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO meta VALUES ('schema_version', '1');

CREATE TABLE package (
  name TEXT PRIMARY KEY, version TEXT NOT NULL, architecture TEXT NOT NULL,
  origin_repo TEXT, installed_at INTEGER NOT NULL, manifest TEXT NOT NULL);

CREATE TABLE package_file (
  package_name TEXT NOT NULL REFERENCES package ON DELETE CASCADE,
  path TEXT NOT NULL, type TEXT NOT NULL, hash TEXT, symlink_target TEXT,
  PRIMARY KEY (package_name, path),
  CHECK (type = 'file' OR type = 'dir' OR type = 'symlink'),
  CHECK ((hash IS NOT NULL) = (type = 'file')),
  CHECK ((symlink_target IS NOT NULL) = (type = 'symlink')));
CREATE UNIQUE INDEX idx_package_file_collision ON package_file (path) WHERE type != 'dir';
CREATE INDEX idx_package_file_path ON package_file (path);

CREATE TABLE repository (
  name TEXT PRIMARY KEY, highest_index_version INTEGER NOT NULL DEFAULT 0,
  generated_at_floor INTEGER NOT NULL DEFAULT 0, last_refresh_at INTEGER,
  trust_keys TEXT NOT NULL DEFAULT '[]');

CREATE TABLE txn (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  state TEXT NOT NULL CHECK (state IN ('pending', 'committed', 'rolled-back')),
  started_at INTEGER NOT NULL, finished_at INTEGER, op_summary TEXT NOT NULL DEFAULT '',
  started_by_version TEXT NOT NULL, journal_schema_version INTEGER NOT NULL,
  CHECK ((finished_at IS NULL) = (state = 'pending')));
CREATE UNIQUE INDEX idx_txn_one_pending ON txn (state) WHERE state = 'pending';

CREATE TABLE txn_op (
  txn_id INTEGER NOT NULL REFERENCES txn ON DELETE CASCADE, seq INTEGER NOT NULL,
  package_name TEXT NOT NULL,
  action TEXT NOT NULL CHECK (action IN ('install', 'upgrade', 'downgrade', 'remove')),
  from_version TEXT, to_version TEXT, origin_repo TEXT,
  PRIMARY KEY (txn_id, package_name), UNIQUE (txn_id, seq),
  CHECK ((from_version IS NULL) = (action = 'install')),
  CHECK ((to_version IS NULL) = (action = 'remove')));

CREATE TABLE txn_file (
  txn_id INTEGER NOT NULL, seq INTEGER NOT NULL, package_name TEXT NOT NULL,
  final_path TEXT NOT NULL,
  action TEXT NOT NULL CHECK (action IN ('create', 'replace', 'remove')),
  staged_path TEXT, backup_path TEXT,
  PRIMARY KEY (txn_id, final_path), UNIQUE (txn_id, seq),
  FOREIGN KEY (txn_id, package_name) REFERENCES txn_op ON DELETE CASCADE,
  CHECK ((staged_path IS NULL) = (action = 'remove')),
  CHECK ((backup_path IS NULL) = (action = 'create')));
`

export const EXTENSION_VERSION = "1"

/**
 * Our own tables, by name. A writer adds those that are missing, and a reader makes empty `temp`
 * ones, so a new table needs no new version: earlier releases pass it by.
 */
const EXTENSION_TABLES = {
  ext_meta: "key TEXT PRIMARY KEY, value TEXT NOT NULL",
  // The Go tool deletes and re-inserts a package to upgrade it, so these three have no foreign key.
  ext_mark:
    "name TEXT PRIMARY KEY, explicit INTEGER NOT NULL, held INTEGER NOT NULL, after_txn INTEGER NOT NULL",
  ext_source: "name TEXT PRIMARY KEY, txn_id INTEGER NOT NULL, hash TEXT NOT NULL, signer TEXT",
  ext_unknown_signer: "name TEXT PRIMARY KEY, hash TEXT NOT NULL, signer TEXT NOT NULL",
  ext_kept: "path TEXT PRIMARY KEY, entry TEXT NOT NULL",
  ext_override: "path TEXT PRIMARY KEY, sd BLOB NOT NULL",
  ext_prior_directory: "path TEXT PRIMARY KEY",
  ext_side_effect: "effect TEXT NOT NULL, argument TEXT NOT NULL, PRIMARY KEY (effect, argument)",
  ext_repository:
    "name TEXT PRIMARY KEY REFERENCES repository ON DELETE CASCADE, state TEXT NOT NULL",
  ext_undo: "txn_id INTEGER PRIMARY KEY REFERENCES txn ON DELETE CASCADE, before TEXT NOT NULL",
  ext_journal: "txn_id INTEGER PRIMARY KEY REFERENCES txn ON DELETE CASCADE, intent TEXT NOT NULL",
  ext_progress: `txn_id INTEGER PRIMARY KEY REFERENCES txn ON DELETE CASCADE,
    applying INTEGER NOT NULL DEFAULT 0, failure TEXT`,
}

export const SHARED_TABLES: readonly string[] = SHARED_SCHEMA.match(/(?<=CREATE TABLE )\w+/g) ?? []

/** The statements that add whichever of our tables are not `present`. */
export function extensionSchema(where: "main" | "temp", present: readonly string[] = []): string {
  const version = `INSERT INTO ${where}.ext_meta VALUES ('schema_version', '${EXTENSION_VERSION}');`
  const tables = Object.entries(EXTENSION_TABLES)
    .filter(([name]) => !present.includes(name))
    .map(([name, columns]) => `CREATE TABLE ${where}.${name} (${columns});`)
  return tables.join("") + (present.includes("ext_meta") ? "" : version)
}
