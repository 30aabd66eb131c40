import { StoreError } from "./errors.ts"
import { checkFollowsRecord, recordedVersions } from "./record_lineage.ts"
import type { Store } from "./store.ts"

const JSON_COLUMNS = {
  repository: "nullif(trust_keys, '')",
  ext_repository: "state",
  ext_kept: "entry",
  ext_undo: "before",
  ext_journal: "intent",
}

/** Reads the whole database, and fails unless there is one and it is sound. A query sees only its own pages. */
export function checkIntegrity(store: Store): void {
  const recorded = recordedVersions(store)
  const fault = store.read((db) => {
    const found = db.get<{ integrity_check: string }>("PRAGMA main.integrity_check(1)")
    if (found?.integrity_check !== "ok") return found?.integrity_check.split("\n").at(-1)
    const [table] =
      Object.entries(JSON_COLUMNS).find(([name, column]) =>
        db.get(`SELECT 1 FROM ${name} WHERE NOT json_valid(${column})`),
      ) ?? []
    return table && `a row of ${table} is unreadable`
  })
  const { path } = store.database
  if (fault !== undefined) throw new StoreError("database-damaged", `${path} is corrupt: ${fault}`)
  if (recorded !== undefined) store.read((db) => checkFollowsRecord(path, db, recorded))
  if (store.database.size() > 0) return
  const hint = "Check that --root is right, and that all of the system's filesystems are mounted."
  throw new StoreError("database-damaged", `${path} is missing`, { hint })
}
