import { existsSync, lstatSync, readdirSync } from "node:fs"
import { join } from "node:path"
import { messageOf, SystemError } from "@peipkg/errors"
import { Directory, filesystemFault, PathError, type Syscalls, unless } from "@peipkg/linux"
import { type Connect, Database } from "./database.ts"
import { StoreError } from "./errors.ts"
import { lastLoggedTransaction } from "./logged_changes.ts"
import { DATABASE, PLACES, RECORD } from "./places.ts"

/** What SQLite keeps beside a database. */
export const SIDE_FILES = ["-wal", "-shm", "-journal"] as const

const LOG_MAGIC = "377f06"

const SQLITE = { readOnly: 8, io: 10, corrupt: 11, full: 13, cannotOpen: 14, notADatabase: 26 }
/** SQLite's first write to `-shm` takes this much, and its failure is only an I/O error. */
const LEAST_FREE_BYTES = 32 * 1024

/**
 * A root's `db.sqlite`, as a file. SQLite opens by path and past the system-call port, so the path is
 * checked for links, and each file is made here first, with its mode and its security descriptor.
 */
export class DatabaseFile {
  readonly path: string
  readonly recordPath: string
  readonly connect: Connect
  readonly #root: string
  readonly #sys: Syscalls

  constructor(root: string, sys: Syscalls, connect: Connect) {
    this.path = join(root, PLACES.state, DATABASE)
    this.recordPath = join(root, PLACES.state, RECORD)
    this.connect = connect
    this.#root = root
    this.#sys = sys
  }

  directory(): Directory {
    using root = Directory.open(this.#sys, this.#root)
    return root.descend(PLACES.state)
  }

  checkPath(): void {
    const files = ["", ...SIDE_FILES].map((suffix) => this.path + suffix)
    const directories = ["var", "var/lib", PLACES.state].map((each) => join(this.#root, each))
    for (const path of [...directories, ...files]) {
      const stat = lstatSync(path, { throwIfNoEntry: false })
      if (stat === undefined || (files.includes(path) ? stat.isFile() : stat.isDirectory()))
        continue
      throw new PathError("path-not-followed", `${path} is a link, or of the wrong type`)
    }
  }

  /** 0 if there is no such file. */
  size(suffix: string = ""): number {
    return lstatSync(this.path + suffix, { throwIfNoEntry: false })?.size ?? 0
  }

  /** SQLite's writer passes over a log that does not start as one, but its reader would wait for it. */
  hasLog(): boolean {
    if (this.size("-wal") === 0) return false
    using state = this.directory()
    const start = (): string => {
      const [head = []] = state.pieces(`${DATABASE}-wal`, new Uint8Array(3))
      return Buffer.from(head).toString("hex")
    }
    return unless(["ENOENT"], start) === LOG_MAGIC
  }

  /** Whether there is no database, and nothing shows that there ever was. */
  isYetToBeMade(): boolean {
    return this.size() === 0 && this.size("-wal") === 0 && !this.#wasUsed()
  }

  /** Fails if a database that is absent or has no tables must once have had some. */
  checkNotLost(): void {
    if (!this.#wasUsed()) return
    const state = existsSync(this.path) ? "is empty" : "is missing"
    throw new StoreError("database-damaged", `${this.path} ${state}, but this root has been in use`)
  }

  /** Earlier releases kept no record, but left a cache or a log. A cache that was copied in has no lock beside it. */
  #wasUsed(): boolean {
    if (existsSync(this.recordPath)) return true
    if (lastLoggedTransaction(this.#sys, this.#root) > 0) return true
    if (!existsSync(join(this.#root, PLACES.state, "lock"))) return false
    const names = [PLACES.cache, PLACES.packages].flatMap(
      (place) => unless(["ENOENT", "ENOTDIR"], () => readdirSync(join(this.#root, place))) ?? [],
    )
    return names.some((name) => /\.(active\.json|peipkg)$/.test(name))
  }

  /** Makes a side file if it is missing. One that exists is not opened: closing it would end SQLite's locks. */
  makeSideFile(state: Directory, suffix: "-wal" | "-shm"): void {
    const mode = state.stat(DATABASE)?.mode
    unless(["EEXIST"], () => state.sys.close(state.open(DATABASE + suffix, "create", mode)))
  }

  /** Puts an empty database in place. */
  create(state: Directory): void {
    this.explaining(() => {
      using empty = Database.empty(this.connect)
      this.replace(state, empty)
    })
  }

  /**
   * Atomically puts a copy of `source` in place, whose bytes depend only on its rows. `makeWay` runs
   * once the copy is safe on disk. The lock must be held, and no writer be open.
   */
  replace(state: Directory, source: Database, makeWay: () => void = () => {}): void {
    const [name, path] = [`${DATABASE}.tmp`, `${this.path}.tmp`]
    const clear = (): void => ["", ...SIDE_FILES].forEach((suffix) => state.remove(name + suffix))
    clear()
    using cleanUp = new DisposableStack()
    cleanUp.defer(clear)
    const fd = state.open(name, "create")
    cleanUp.defer(() => state.sys.close(fd))
    source.run("VACUUM INTO ?", path)
    {
      using copy = new Database(this.connect(path))
      copy.exec("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL")
    }
    state.at(name, () => state.sys.fsync(fd))
    makeWay()
    for (const suffix of SIDE_FILES) state.remove(DATABASE + suffix)
    state.at(DATABASE, () => {
      state.sys.rename(state.fd, name, DATABASE, "replace")
      state.sys.fsync(state.fd)
    })
  }

  /** Gives SQLite's failures our codes and their real cause. Any other error passes through. */
  explaining<A>(work: () => A): A {
    try {
      return work()
    } catch (cause) {
      const { errcode } = cause as { errcode?: number }
      throw errcode === undefined ? cause : this.#explain(errcode & 0xff, cause).about(this.path)
    }
  }

  #explain(code: number, cause: unknown): SystemError | StoreError {
    const message = messageOf(cause)
    if (code === SQLITE.corrupt || code === SQLITE.notADatabase || message === "malformed JSON")
      return new StoreError("database-damaged", message, { cause })
    const denied = code === SQLITE.readOnly || code === SQLITE.cannotOpen
    if (denied || code === SQLITE.io || code === SQLITE.full) {
      using state = this.directory()
      const fault = filesystemFault(state.sys, state.fd, cause)
      if (fault !== undefined) return fault
      if (
        code === SQLITE.full ||
        (!denied && state.sys.space(state.fd).freeBytes < LEAST_FREE_BYTES)
      )
        return new SystemError("no-space", "the disk is full", { cause })
    }
    if (denied) return new SystemError("permission-denied", message, { cause })
    return new StoreError("database-failed", message, { cause })
  }
}
