import { nodeCrypto } from "@peipkg/crypto/node"
import { baseOf, type Limits, measure, parentOf } from "@peipkg/format"
import { Directory, type Syscalls, Tree } from "@peipkg/linux"
import { quote } from "@peipkg/text"
import { type Descriptor, type IndexHeader, parseDescriptor, parseIndexHeader } from "@peipkg/trust"
import { RepositoryError } from "../errors.ts"
import { placeOf } from "./layout.ts"
import { endSwitch, switchOver } from "./switch_over.ts"

/** The directory that holds a copy. No link inside it is followed. */
export class Copy implements Disposable {
  readonly root: Directory
  readonly #tree: Tree
  readonly #buffer = new Uint8Array(256 * 1024)

  constructor(sys: Syscalls, path: string) {
    this.root = Directory.make(sys, path)
    this.#tree = new Tree(sys, path)
  }

  [Symbol.dispose](): void {
    this.#tree[Symbol.dispose]()
    this.root[Symbol.dispose]()
  }

  /** The directory at a path, made if need be. The caller closes it. */
  make(path: string): Directory {
    return this.root.descend(path || ".", true)
  }

  has(path: string): boolean {
    return this.#tree.stat(path) !== undefined
  }

  /** Whether the file at `path` has this size and SHA-256. */
  holds(path: string, hash: string, size: number): boolean {
    const stat = this.#tree.stat(path)
    if (stat?.type !== "file" || stat.size !== size) return false
    const [directory, name] = this.#tree.locate(path)
    return measure(nodeCrypto, directory.pieces(name, this.#buffer)).hash === hash
  }

  #read(path: string, limit: number): Uint8Array | undefined {
    return this.#tree.find(parentOf(path))?.readFile(baseOf(path), limit)
  }

  /** Refuses to overwrite another repository, or a later state of this one. Damage is overwritten. */
  checkReplaceable({ repo, indexes }: Descriptor, active: IndexHeader, limits: Limits): void {
    const readable = <A>(path: string, parse: (bytes: Uint8Array) => A): A | undefined => {
      try {
        const bytes = this.#read(path, limits.index_bytes)
        return bytes && parse(bytes)
      } catch {
        return undefined
      }
    }
    const refuse = (held: string): never => {
      throw new RepositoryError("mirror-conflict", `${this.root.path} holds ${held}`)
    }
    const old = readable("repo.json", (bytes) => parseDescriptor(bytes, limits))?.repo
    if (old === undefined) return
    const ours = new Set(repo.signing.keys.map(({ fingerprint }) => fingerprint))
    const related = old.signing.keys.some(({ fingerprint }) => ours.has(fingerprint))
    if (old.name !== repo.name || !related) refuse(`another repository, ${quote(old.name)}`)
    const version = readable(placeOf(indexes.active.url), parseIndexHeader)?.index_version ?? 0
    if (version > active.index_version)
      refuse(`index version ${version}, which is later than the ${active.index_version} on offer`)
  }

  /** Switches at once to new documents, and to the packages at `waiting`, which lie ready as `PATH.part`. */
  commit(documents: ReadonlyMap<string, Uint8Array | undefined>, waiting: readonly string[]): void {
    const changed = [...documents].filter(([path, bytes]) => {
      if (bytes === undefined) return this.has(path)
      const { hash, size } = measure(nodeCrypto, [bytes])
      return !this.holds(path, hash, size)
    })
    for (const [path, bytes] of changed) {
      using directory = this.make(parentOf(path))
      if (bytes === undefined) directory.remove(`${baseOf(path)}.part`)
      else directory.writeFile(`${baseOf(path)}.part`, bytes)
    }
    const paths = [...waiting, ...changed.map(([path]) => path)]
    if (paths.length > 0) switchOver(this.root, this.#tree, paths)
  }

  /** Tidies up after a run that was killed in {@link Copy.commit}. The lock must be held. */
  recover(): void {
    endSwitch(this.root, this.#tree)
  }
}
