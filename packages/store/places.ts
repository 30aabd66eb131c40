/** Where peipkg keeps its own files under a root. */
export const PLACES = {
  config: "conf/peipkg",
  state: "var/lib/peipkg",
  cache: "var/lib/peipkg/cache",
  packages: "var/lib/peipkg/cache/packages",
  chunks: "var/lib/peipkg/cache/chunks",
  log: "var/log/peipkg",
} as const

export type Place = keyof typeof PLACES

/** The files of the place `state`. */
export const DATABASE = "db.sqlite"
export const RECORD = "record.json"

/** In the place `log`. */
export const AUDIT_LOG = "audit.jsonl"
