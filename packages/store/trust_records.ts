import { type Database, storedJson } from "./database.ts"

/** A key as both tools store it. `public_key` is unpadded base64. */
interface StoredKey {
  readonly fingerprint: string
  readonly public_key: string
  readonly status: "active" | "transitioning" | "revoked"
  readonly valid_until?: string
}

/** What is remembered of one repository. Times are milliseconds. `Extra` is ours alone. */
export interface TrustRecord<Extra> {
  readonly indexVersion: number
  readonly generatedAt: number
  readonly refreshedAt: number | null
  readonly keys: readonly StoredKey[]
  /** Absent where only the Go tool has been. */
  readonly extra: Extra | undefined
}

interface Row {
  highest_index_version: number
  generated_at_floor: number
  last_refresh_at: number | null
  trust_keys: string
  state: string | null
}

export function readTrustRecord<Extra>(db: Database, name: string): TrustRecord<Extra> | undefined {
  const sql = "SELECT * FROM repository LEFT JOIN ext_repository USING (name) WHERE name = ?"
  const row = db.get<Row>(sql, name)
  if (row === undefined) return undefined
  return {
    indexVersion: row.highest_index_version,
    generatedAt: row.generated_at_floor * 1000,
    refreshedAt: row.last_refresh_at === null ? null : row.last_refresh_at * 1000,
    keys: storedJson(row.trust_keys || "[]", `the keys of ${name}`),
    extra: row.state === null ? undefined : storedJson(row.state, `the repository ${name}`),
  }
}

/** The keys that each repository lists, and those that it has revoked. */
export function readKeyRecords(
  db: Database,
): { name: string; keys: readonly StoredKey[]; revoked: string[] }[] {
  return db.all<{ name: string }>("SELECT name FROM repository").map(({ name }) => {
    const { keys = [], extra } = readTrustRecord<{ revoked: string[] }>(db, name) ?? {}
    const withdrawn = keys.filter(({ status }) => status === "revoked")
    const revoked = [...(extra?.revoked ?? []), ...withdrawn.map(({ fingerprint }) => fingerprint)]
    return { name, keys, revoked }
  })
}

/** Queries on packages read `extra`: `revoked` must list the revoked keys, and every former key must be named somewhere in it. */
export function writeTrustRecord(
  db: Database,
  name: string,
  record: TrustRecord<{ readonly revoked: readonly string[] }>,
): void {
  const { indexVersion, generatedAt, refreshedAt, keys, extra } = record
  const refreshed = refreshedAt === null ? null : Math.floor(refreshedAt / 1000)
  const values = [
    name,
    indexVersion,
    Math.floor(generatedAt / 1000),
    refreshed,
    JSON.stringify(keys),
  ]
  db.run("REPLACE INTO repository VALUES (?, ?, ?, ?, ?)", ...values)
  db.run("REPLACE INTO ext_repository VALUES (?, ?)", name, JSON.stringify(extra))
}

export function deleteTrustRecord(db: Database, name: string): void {
  db.run("DELETE FROM repository WHERE name = ?", name)
}
