import { join, resolve } from "node:path"
import { unescape as unescapePath } from "node:querystring"
import { errnoOf, type PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { baseOf, parentOf } from "@peipkg/format"
import { Directory, type Syscalls, Tree, tryLock, unless } from "@peipkg/linux"
import { Kernel } from "@peipkg/linux/kernel"
import { holdLock } from "@peipkg/linux/lock"
import * as Effect from "effect/Effect"
import type { Scope } from "effect/Scope"
import { PublishError } from "./errors.ts"

/** Lists the files of a publication that is fully written, and only needs renaming into place. */
const PENDING = ".publishing"

/** A repository's directory. Nothing in it is reached through a link. */
export class ServedDirectory implements Disposable {
  readonly path: string
  readonly sys: Syscalls
  readonly #tree: Tree

  constructor(sys: Syscalls, path: string) {
    this.path = resolve(path)
    this.sys = sys
    const tree = unless(["ENOENT"], () => new Tree(sys, this.path))
    if (tree === undefined)
      throw new PublishError("not-a-repository", `${this.path} does not exist`)
    this.#tree = tree
  }

  [Symbol.dispose](): void {
    this.#tree[Symbol.dispose]()
  }

  lock(): Disposable {
    const busy = (holder: string): PublishError =>
      new PublishError("repository-busy", `${holder} is publishing to ${this.path}`)
    return tryLock(this.#tree.directory(""), { name: ".lock", transient: true, busy })
  }

  has(path: string): boolean {
    return this.#tree.stat(path) !== undefined
  }

  read(path: string, limit: number): Uint8Array {
    const bytes = this.#tree.find(parentOf(path))?.readFile(baseOf(path), limit)
    if (bytes !== undefined) return bytes
    throw new PublishError("repository-inconsistent", `${this.path} has no ${path}`)
  }

  /** Writes one file atomically and durably, readable by all. */
  write(path: string, content: Uint8Array | Iterable<Uint8Array>): void {
    const root = this.#tree.directory("")
    using parent = parentOf(path) === "" ? undefined : root.descend(parentOf(path), true)
    ;(parent ?? root).writeFile(baseOf(path), content)
  }

  /**
   * Replaces signed documents, in the order given. A document and its signature are two files, so
   * all are written beside their places first; after an interruption the next opener renames the rest.
   */
  publish(files: ReadonlyMap<string, Uint8Array>): void {
    for (const [path, bytes] of files) this.write(`${path}.new`, bytes)
    this.write(PENDING, Buffer.from([...files.keys()].join("\n")))
    this.finishPublishing()
  }

  finishPublishing(): void {
    if (!this.has(PENDING)) return
    const paths = Buffer.from(this.read(PENDING, 65_536)).toString().split("\n")
    for (const path of paths.filter((each) => this.has(`${each}.new`))) {
      const [directory, name] = this.#tree.locate(path)
      this.sys.rename(directory.fd, `${name}.new`, name, "replace")
    }
    for (const parent of new Set(paths.map(parentOf)))
      this.sys.fsync(this.#tree.directory(parent).fd)
    this.#tree.directory("").remove(PENDING)
    this.sys.fsync(this.#tree.directory("").fd)
  }

  pathOf(path: string): string {
    return join(this.path, path)
  }
}

/**
 * Opens a repository's directory, locks it until the scope closes, and completes a publication that
 * was interrupted. One who only reads, and may not write there, goes without the lock.
 */
export const openServed: (
  path: string,
  purpose: "read" | "change" | "create",
) => Effect.Effect<ServedDirectory, PeipkgError, Scope> = Effect.fn("openServed")(
  function* (path, purpose) {
    const sys = yield* Kernel
    if (purpose === "create") yield* attempt(() => Directory.make(sys, path)[Symbol.dispose]())
    const served = yield* Effect.acquireRelease(
      attempt(() => new ServedDirectory(sys, path)),
      (opened) => Effect.sync(() => opened[Symbol.dispose]()),
    )
    yield* holdLock(() => served.lock()).pipe(
      Effect.andThen(attempt(() => served.finishPublishing())),
      Effect.catchIf(
        (error) => purpose === "read" && /^E(?:ACCES|PERM|ROFS)$/.test(errnoOf(error) ?? ""),
        () => Effect.void,
      ),
    )
    return served
  },
)

/** The path within a repository's directory of a URL in its `document`; `undefined` if it is elsewhere. */
export function servedPath(reference: string, document: string = "repo.json"): string | undefined {
  const base = "served://host/base/"
  const url = URL.parse(reference.replace(/^\//, base), base + document)
  if (!url?.href.startsWith(base)) return undefined
  return unescapePath(url.pathname.slice("/base/".length))
}
