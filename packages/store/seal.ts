import { Database } from "./database.ts"
import type { Store } from "./store.ts"

/**
 * Makes a root's state fit for an image: every stored time becomes `now`, in milliseconds, and the
 * database's bytes depend on nothing but its rows. Nothing else may be using the root.
 */
export function sealStore(store: Store, now: number): void {
  const seconds = Math.floor(now / 1000)
  {
    using _lock = store.lock()
    store.write((db) => {
      db.run("UPDATE package SET installed_at = ?", seconds)
      const sql = "UPDATE txn SET started_at = ?1, finished_at = iif(finished_at IS NULL, NULL, ?1)"
      db.run(sql, seconds)
    })
  }
  const { database } = store
  using state = database.directory()
  database.explaining(() => {
    using source = new Database(database.connect(database.path))
    database.replace(state, source)
  })
  state.remove("lock")
}
