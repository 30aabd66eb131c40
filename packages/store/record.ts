/**
 * `record.json`: the little that a lost database cannot be made again without. It is derived from the
 * database at each write, so no change can forget it. `rebuild.ts` reads it, and has its Schema.
 *
 * @module
 */
import { closeSync, constants, openSync, readSync } from "node:fs"
import { type Directory, unless } from "@peipkg/linux"
import type { Database } from "./database.ts"
import type { DatabaseFile } from "./database_file.ts"
import { StoreError } from "./errors.ts"
import { lastCommitted } from "./history.ts"
import { buildsAsJson, primaryArchitecture } from "./packages.ts"
import { RECORD } from "./places.ts"

export const MAX_RECORD_BYTES = 256 * 2 ** 20

/** The tables whose rows no package can give back. */
export const RECORDED_TABLES = [
  "repository",
  "ext_repository",
  "ext_unknown_signer",
  "ext_kept",
  "ext_override",
  "ext_prior_directory",
  "ext_side_effect",
] as const

const list = (items: readonly string[]): string => `[${items.map((item) => `\n${item}`).join(",")}]`

const asJson = (value: unknown): unknown =>
  value instanceof Uint8Array ? { base64: Buffer.from(value).toString("base64") } : value

export function recordOf(db: Database): Buffer {
  const tables = RECORDED_TABLES.map((table) => {
    const rows = db.all<object>(`SELECT * FROM ${table} ORDER BY 1, rowid`)
    return `"${table}":${list(rows.map((row) => JSON.stringify(Object.values(row).map(asJson))))}`
  })
  const architecture = JSON.stringify(primaryArchitecture(db) ?? null)
  return Buffer.from(
    `{"schema_version":1,"transaction":${lastCommitted(db)},"architecture":${architecture},\n` +
      `"packages":${list(buildsAsJson(db))},\n"tables":{\n${tables.join(",\n")}}}\n`,
  )
}

/** The last transaction that the record knows of. Every query asks, so only its start is read. */
export function recordedTransaction({ recordPath }: DatabaseFile): number | undefined {
  const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK
  const fd = unless(["ENOENT", "ELOOP", "EACCES"], () => openSync(recordPath, flags))
  if (fd === undefined) return undefined
  try {
    const head = Buffer.alloc(64)
    unless(["EISDIR", "EAGAIN", "EIO"], () => readSync(fd, head))
    const found = /^\{"schema_version":1,"transaction":(\d+),/.exec(head.toString())
    return found === null ? undefined : Number(found[1])
  } finally {
    closeSync(fd)
  }
}

/** A database that lost its log, or that another tool started anew, looks sound but for this. */
export function checkNotBehind(
  { path }: DatabaseFile,
  db: Database,
  recorded: number | undefined,
): void {
  if (recorded === undefined) return
  const wasOurs = db.get("SELECT 1 FROM main.sqlite_master WHERE name = 'ext_meta'") !== undefined
  if (wasOurs && lastCommitted(db) >= recorded) return
  const message = `${path} lacks changes that were made to this root, so it was replaced or cut short`
  const hint = `${StoreError.hints["database-damaged"]} If you put an older one back on purpose, delete ${RECORD} beside it.`
  throw new StoreError("database-damaged", message, { hint })
}

const STAGED = `${RECORD}.tmp`

/**
 * Replaces the record in two steps. It is staged before the commit, so that a change which cannot be
 * recorded fails, and published after it, so that it is never ahead of the database.
 */
export class RecordKeeper {
  readonly #state: Directory
  #published: Uint8Array | undefined
  #staged: Uint8Array | undefined

  constructor(state: Directory) {
    this.#state = state
    if (state.stat(RECORD)?.type !== "file") return
    this.#published = unless(["EIO"], () => state.readFile(RECORD, MAX_RECORD_BYTES))
  }

  stage(db: Database): void {
    const [state, record] = [this.#state, recordOf(db)]
    if (this.#published !== undefined && record.equals(this.#published)) return
    this.#staged = record
    state.remove(STAGED)
    const fd = state.open(STAGED, "create")
    try {
      state.at(RECORD, () => {
        state.sys.write(fd, record)
        state.sys.fsync(fd)
      })
    } finally {
      state.sys.close(fd)
    }
  }

  publish(): void {
    const { sys, fd } = this.#state
    if (this.#staged === undefined) return
    try {
      sys.rename(fd, STAGED, RECORD, "replace")
      ;[this.#published, this.#staged] = [this.#staged, undefined]
      sys.fsync(fd)
    } catch {
      // The change is committed, and must not be reported as failed. The next write tries again.
    }
  }

  discard(): void {
    if (this.#staged === undefined) return
    this.#staged = undefined
    unless(["EIO", "EROFS"], () => this.#state.remove(STAGED))
  }
}
