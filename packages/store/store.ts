import { lstatSync } from "node:fs"
import { join, resolve } from "node:path"
import { withInheritance } from "@peipkg/kacs"
import { Directory, nativeSyscalls, PathError, type Syscalls, tryLock, unless } from "@peipkg/linux"
import { type Connect, connectSqlite, Database, translate } from "./database.ts"
import { StoreError } from "./errors.ts"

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

const DATABASE = `${PLACES.state}/db.sqlite`

/**
 * One root's own files and database. It holds nothing open between calls, except while locked, and
 * reading creates nothing.
 */
export class Store {
  readonly root: string
  /** The kernel, through which all that is created inherits a security descriptor. */
  readonly sys: Syscalls
  readonly #connect: Connect
  #locked = false
  #writer: Database | undefined

  constructor(root: string, sys: Syscalls = nativeSyscalls, connect: Connect = connectSqlite) {
    this.root = resolve(root)
    this.sys = withInheritance(sys)
    this.#connect = connect
  }

  pathOf(place: Place, name: string): string {
    return join(this.root, PLACES[place], name)
  }

  /** One of peipkg's directories, if it exists. */
  find(place: Place): Directory | undefined {
    return unless(["ENOENT"], () => {
      using root = Directory.open(this.sys, this.root)
      return root.descend(PLACES[place])
    })
  }

  /** One of peipkg's directories, created with the root itself if need be. */
  make(place: Place): Directory {
    using root = Directory.make(this.sys, this.root)
    return root.descend(PLACES[place], true)
  }

  readFile(place: Place, name: string, limit: number): Uint8Array | undefined {
    using directory = this.find(place)
    return directory?.readFile(name, limit)
  }

  writeFile(place: Place, name: string, content: Uint8Array | string): void {
    using directory = this.make(place)
    directory.writeFile(name, typeof content === "string" ? Buffer.from(content) : content)
  }

  removeFile(place: Place, name: string): void {
    using directory = this.find(place)
    directory?.remove(name)
  }

  /** Becomes the root's one writer, or fails at once with `locked`. */
  lock(): Disposable {
    using state = this.make("state")
    const lock = tryLock(state, {
      name: "lock",
      busy: (holder) =>
        new StoreError(
          "locked",
          `another transaction is in progress on ${this.root}, by ${holder}`,
        ),
    })
    this.#locked = true
    return {
      [Symbol.dispose]: () => {
        const writer = this.#writer
        this.#writer = undefined
        this.#locked = false
        try {
          writer?.close()
        } finally {
          lock[Symbol.dispose]()
        }
      },
    }
  }

  /** Runs queries on one snapshot of what is committed. A writer never blocks it, but may make it start again. */
  read<A>(work: (db: Database) => A): A {
    return this.#translating(() => {
      for (;;) {
        const db = this.#writer ?? Database.forReading(this.#connect, this.#databasePath())
        try {
          const result = db.transaction("DEFERRED", () => work(db))
          if (!db.disturbed?.()) return result
        } catch (error) {
          if (!db.disturbed?.()) throw error
        } finally {
          if (db !== this.#writer) db.close()
        }
      }
    })
  }

  /** Runs statements as one durable transaction. The lock must be held. */
  write<A>(work: (db: Database) => A): A {
    if (!this.#locked) throw new Error("the database was written without the lock")
    return this.#translating(() => {
      const db = (this.#writer ??= Database.forWriting(this.#connect, this.#databasePath()))
      return db.transaction("IMMEDIATE", () => work(db))
    })
  }

  #translating<A>(work: () => A): A {
    try {
      return work()
    } catch (error) {
      throw translate(error, join(this.root, DATABASE))
    }
  }

  /** SQLite opens by path, so the path is first checked for links. */
  #databasePath(): string {
    const files = ["", "-wal", "-shm", "-journal"].map((suffix) => DATABASE + suffix)
    for (const relative of ["var", "var/lib", PLACES.state, ...files]) {
      const path = join(this.root, relative)
      const stat = lstatSync(path, { throwIfNoEntry: false })
      if (stat === undefined || (files.includes(relative) ? stat.isFile() : stat.isDirectory()))
        continue
      throw new PathError("path-not-followed", `${path} is a link, or of the wrong type`)
    }
    return join(this.root, DATABASE)
  }
}
