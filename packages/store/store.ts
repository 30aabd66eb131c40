import { join, resolve } from "node:path"
import { withInheritance } from "@peipkg/kacs"
import { Directory, nativeSyscalls, type Syscalls, tryLock, unless } from "@peipkg/linux"
import { type Connect, connectSqlite, type Database } from "./database.ts"
import { DatabaseFile } from "./database_file.ts"
import { StoreError } from "./errors.ts"
import { type Place, PLACES } from "./places.ts"
import { readSnapshot } from "./snapshot.ts"
import { Writer } from "./writer.ts"

/**
 * One root's own files and database. It holds nothing open between calls, except while locked, and
 * reading creates nothing.
 */
export class Store {
  readonly root: string
  /** The kernel, through which all that is created inherits a security descriptor. */
  readonly sys: Syscalls
  readonly database: DatabaseFile
  #locked = false
  /** It is locked, and has never had a database. */
  #isNew = false
  #writer: Writer | undefined

  constructor(root: string, sys: Syscalls = nativeSyscalls, connect: Connect = connectSqlite) {
    this.root = resolve(root)
    this.sys = withInheritance(sys)
    this.database = new DatabaseFile(this.root, this.sys, connect)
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
    if (PLACES[place].startsWith(PLACES.cache)) this.#makeFirstDatabase()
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
    const seemedNew = this.database.isYetToBeMade()
    using state = this.make("state")
    using held = new DisposableStack()
    const busy = (holder: string): StoreError =>
      new StoreError("locked", `another transaction is in progress on ${this.root}, by ${holder}`)
    held.use(tryLock(state, { name: "lock", busy }))
    this.#locked = true
    this.#isNew = seemedNew
    held.defer(() => {
      using _writer = this.#writer
      this.#writer = undefined
      this.#locked = this.#isNew = false
    })
    if (state.stat("cache") !== undefined) this.#makeFirstDatabase()
    return held.move()
  }

  /** A new root gets its database before it has a cache, so that a cache without one means a loss. */
  #makeFirstDatabase(): void {
    if (!this.#isNew || this.database.size() > 0) return
    using state = this.database.directory()
    this.database.create(state)
  }

  /** Runs queries on one snapshot of what is committed. A writer never blocks it, but may make it start again. */
  read<A>(work: (db: Database) => A): A {
    return this.database.explaining(() =>
      this.#writer ? this.#writer.read(work) : readSnapshot(this.database, work),
    )
  }

  /** Runs statements as one durable transaction. The lock must be held. */
  write<A>(work: (db: Database) => A): A {
    if (!this.#locked) throw new Error("the database was written without the lock")
    return this.database.explaining(() => (this.#writer ??= new Writer(this.database)).write(work))
  }
}
