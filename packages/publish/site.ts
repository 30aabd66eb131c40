import { mkdirSync } from "node:fs"
import { resolve } from "node:path"
import { baseOf, parentOf } from "@peipkg/format"
import { Directory, nativeSyscalls as sys, Tree, unless } from "@peipkg/linux"
import { PublishError } from "./errors.ts"

/** Lists the files of a publication that is fully written, and only needs renaming into place. */
const PENDING = ".publishing"

/** A repository's directory, locked against other publishers for as long as it is open. */
export class Site implements Disposable {
  readonly path: string
  readonly #tree: Tree

  /** Completes a publication that was interrupted. */
  constructor(path: string, create: boolean = false) {
    this.path = resolve(path)
    if (create) mkdirSync(this.path, { recursive: true })
    const tree = unless(["ENOENT"], () => new Tree(sys, this.path))
    if (tree === undefined)
      throw new PublishError("not-a-repository", `${this.path} does not exist`)
    this.#tree = tree
    try {
      if (!sys.tryLock(tree.directory("").fd)) {
        throw new PublishError("repository-busy", `another publisher is working on ${this.path}`)
      }
      this.#finishPublication()
    } catch (error) {
      tree[Symbol.dispose]()
      throw error
    }
  }

  [Symbol.dispose](): void {
    this.#tree[Symbol.dispose]()
  }

  has(path: string): boolean {
    return this.#tree.stat(path) !== undefined
  }

  read(path: string, limit: number): Uint8Array {
    const bytes = this.#tree.find(parentOf(path))?.readFile(baseOf(path), limit)
    if (bytes !== undefined) return bytes
    const code = path === "repo.json" ? "not-a-repository" : "repository-inconsistent"
    throw new PublishError(code, `${this.path} has no ${path}`)
  }

  /** Writes one file atomically and durably. */
  write(path: string, content: Uint8Array | Iterable<Uint8Array>): void {
    using root = Directory.open(sys, this.path)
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
    this.#finishPublication()
  }

  #finishPublication(): void {
    if (!this.has(PENDING)) return
    const paths = Buffer.from(this.read(PENDING, 65_536)).toString().split("\n")
    for (const path of paths.filter((each) => this.has(`${each}.new`))) {
      const [directory, name] = this.#tree.locate(path)
      sys.rename(directory.fd, `${name}.new`, name, "replace")
    }
    for (const parent of new Set(paths.map(parentOf))) sys.fsync(this.#tree.directory(parent).fd)
    this.#tree.directory("").remove(PENDING)
    sys.fsync(this.#tree.directory("").fd)
  }
}

/** The path within a repository's directory of a URL in its documents; `undefined` if it is elsewhere. */
export function sitePath(reference: string, document: string = "repo.json"): string | undefined {
  const url = URL.parse(reference, `site://root/${document}`)
  return url?.protocol === "site:" && url.host === "root"
    ? decodeURIComponent(url.pathname.slice(1))
    : undefined
}
