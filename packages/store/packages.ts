import { formatTimestamp, type Identity } from "@peipkg/format"
import type { Database } from "./database.ts"
import { readStoredManifest, type StoredManifest } from "./stored_manifest.ts"

/** Why a package is on the system, and whether it may change. */
export interface Marks {
  /** Asked for by name, rather than pulled in as a dependency. */
  readonly explicit: boolean
  readonly held: boolean
}

export interface InstalledPackage extends Identity, StoredManifest, Marks {
  /** `null` for a file that no repository listed. */
  readonly repo: string | null
  /** Its repository is not the one that signed it, or its key is revoked (PSD-009 §6.5.6). */
  readonly orphaned: boolean
  readonly installed_at: string
  /** The SHA-256 of its package file; `null` if the Go tool installed it. */
  readonly hash: string | null
  /** The fingerprint of the key that signed it; `null` if unsigned or unknown. */
  readonly signer: string | null
  readonly signer_revoked: boolean
}

interface Row extends Identity {
  repo: string | null
  installed_at: number
  manifest: string
  explicit: number | null
  held: number | null
  hash: string | null
  signer: string | null
  namesake: number | null
  signer_revoked: number | null
}

// The Go tool knows nothing of our tables, so a row of ours counts only if no later transaction of
// its own has overtaken it.
const LATEST = `latest AS (
  SELECT package_name AS name, max(txn_id) AS changed,
         max(iif(action = 'install', txn_id, 0)) AS installed
  FROM txn_op JOIN txn ON id = txn_id AND state = 'committed' GROUP BY package_name)`
const PACKAGES = `package p
LEFT JOIN latest ON latest.name = p.name
LEFT JOIN ext_mark m ON m.name = p.name AND m.after_txn >= coalesce(latest.installed, 0)
LEFT JOIN ext_source s ON s.name = p.name AND s.txn_id >= coalesce(latest.changed, 0)`

// A repository that has never had a package's key is only a namesake. A revocation binds the
// repository that made it, and any package that has no repository.
const SELECT = `
WITH ${LATEST},
revoked (revoker, fingerprint) AS MATERIALIZED (
  SELECT name, value FROM ext_repository, json_each(state, '$.revoked')
  UNION SELECT name, value ->> 'fingerprint' FROM repository, json_each(nullif(trust_keys, ''))
    WHERE value ->> 'status' = 'revoked')
SELECT p.name, version, architecture, origin_repo AS repo, installed_at, manifest,
       explicit, held, s.hash, s.signer,
       r.trust_keys NOT IN ('', '[]') AND NOT instr(r.trust_keys, s.signer)
         AND NOT instr(x.state, s.signer) AS namesake,
       EXISTS (SELECT 1 FROM revoked WHERE fingerprint = coalesce(s.signer, u.signer)
         AND (r.name = revoker OR r.name IS NULL
           AND (?2 IS NULL OR fingerprint IN (SELECT value FROM json_each(?2))))) AS signer_revoked
FROM ${PACKAGES}
LEFT JOIN ext_unknown_signer u ON u.name = p.name AND u.hash = s.hash
LEFT JOIN repository r ON r.name = origin_repo
LEFT JOIN ext_repository x ON x.name = origin_repo
WHERE ?1 IS NULL OR p.name IN (SELECT value FROM json_each(?1))
ORDER BY p.name`

/**
 * The installed packages, or those of `names`, by name. What the Go tool installed counts as explicit.
 * `binding` narrows the revoked keys that count against a package with no repository.
 */
export function installedPackages(
  db: Database,
  names?: readonly string[],
  binding?: readonly string[],
): InstalledPackage[] {
  const lists = [names, binding].map((list) => (list === undefined ? null : JSON.stringify(list)))
  return db.all<Row>(SELECT, ...lists).map((row) => ({
    name: row.name,
    version: row.version,
    architecture: row.architecture,
    repo: row.repo,
    explicit: row.explicit !== 0,
    held: row.held === 1,
    orphaned: row.namesake === 1 || row.signer_revoked === 1,
    installed_at: formatTimestamp(row.installed_at * 1000),
    hash: row.hash,
    signer: row.signer,
    signer_revoked: row.signer_revoked === 1,
    ...readStoredManifest(row.manifest),
  }))
}

/** Each installed build with its marks, as a JSON object, by name. */
export function buildsAsJson(db: Database): string[] {
  const sql = `WITH ${LATEST}
    SELECT json_object('name', p.name, 'version', version, 'architecture', architecture,
      'repo', origin_repo, 'hash', hash, 'signer', signer, 'installed_at', installed_at,
      'explicit', json(iif(explicit = 0, 'false', 'true')),
      'held', json(iif(held = 1, 'true', 'false'))) AS json
    FROM ${PACKAGES} ORDER BY p.name`
  return db.all<{ json: string }>(sql).map(({ json }) => json)
}

export interface NewPackage extends Identity {
  readonly repo: string | null
  readonly manifestText: string
  /** `null` only in a rebuilt database, for what the Go tool installed. */
  readonly hash: string | null
  readonly signer: string | null
  /** The key that its signature names, where none was known to check it with. It may be revoked later. */
  readonly unknownSigner?: string | undefined
}

/** Adds a package, or gives one a new version. Its files are left as they are. */
export function putPackage(db: Database, added: NewPackage, txn: number, now: number): void {
  const { name, version, architecture, repo, manifestText, hash, signer } = added
  const values = [name, version, architecture, repo, Math.floor(now / 1000), manifestText]
  const sql = `INSERT INTO package VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT DO UPDATE
               SET version = ?2, architecture = ?3, origin_repo = ?4, installed_at = ?5, manifest = ?6`
  db.run(sql, ...values)
  if (hash === null) return
  db.run("REPLACE INTO ext_source VALUES (?, ?, ?, ?)", name, txn, hash, signer)
  if (signer === null && added.unknownSigner !== undefined)
    db.run("REPLACE INTO ext_unknown_signer VALUES (?, ?, ?)", name, hash, added.unknownSigner)
}

/** Removes a package with its files and marks. */
export function deletePackage(db: Database, name: string): void {
  for (const table of ["package", "ext_source", "ext_unknown_signer", "ext_mark"])
    db.run(`DELETE FROM ${table} WHERE name = ?`, name)
}

export function setMarks(db: Database, name: string, { explicit, held }: Marks): void {
  const sql = "REPLACE INTO ext_mark VALUES (?, ?, ?, (SELECT coalesce(max(id), 0) FROM txn))"
  db.run(sql, name, Number(explicit), Number(held))
}

/** The system's architecture, once one has been recorded (PSD-009 §2.3.5). */
export function primaryArchitecture(db: Database): string | undefined {
  return (
    db.get<{ value: string }>("SELECT value FROM meta WHERE key = 'primary_arch'")?.value ||
    undefined
  )
}

export function recordArchitecture(db: Database, architecture: string): void {
  db.run("REPLACE INTO meta VALUES ('primary_arch', ?)", architecture)
}
