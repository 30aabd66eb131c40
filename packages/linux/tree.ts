import { Directory, unless } from "./directory.ts"
import type { Stat, Syscalls } from "./syscalls.ts"

/**
 * Reaches the directories under a root by relative path, one component at a time and through no
 * link. It holds those on the way to the last one asked for, so work in path order reopens little.
 * A directory that it returns is valid until the next request.
 */
export class Tree implements Disposable {
  readonly sys: Syscalls
  readonly #root: Directory
  /** The directories beneath the root, on the way to `#path`. */
  readonly #held: Directory[] = []
  readonly #names: string[] = []
  #path: string | undefined = ""

  constructor(sys: Syscalls, root: string) {
    this.sys = sys
    this.#root = Directory.open(sys, root)
  }

  [Symbol.dispose](): void {
    for (const directory of this.#held.splice(0)) directory[Symbol.dispose]()
    this.#root[Symbol.dispose]()
  }

  get #deepest(): Directory {
    return this.#held.at(-1) ?? this.#root
  }

  /** The root is the empty path. */
  directory(path: string): Directory {
    if (path !== this.#path) {
      const names = path === "" ? [] : path.split("/")
      if (names.some((name) => name === "" || name === "." || name === "..")) {
        throw Object.assign(new Error(`${path} is not a path inside the root`), { code: "EINVAL" })
      }
      this.#path = undefined
      let shared = 0
      while (shared < names.length && names[shared] === this.#names[shared]) shared++
      this.#names.length = shared
      for (const directory of this.#held.splice(shared)) directory[Symbol.dispose]()
      for (const name of names.slice(shared)) {
        this.#held.push(this.#deepest.child(name))
        this.#names.push(name)
      }
      this.#path = path
    }
    return this.#deepest
  }

  /** Like {@link directory}, but `undefined` if it is missing or only a link leads to it. */
  find(path: string): Directory | undefined {
    return unless(["ENOENT", "ENOTDIR", "ELOOP"], () => this.directory(path))
  }

  /** The directory that holds `path`, and the name within it. */
  locate(path: string): [Directory, string] {
    const slash = path.lastIndexOf("/")
    const name = path.slice(slash + 1)
    return [this.directory(path.slice(0, Math.max(0, slash))), name]
  }

  /** `undefined` if nothing is at `path`, or only a link leads to it. */
  stat(path: string): Stat | undefined {
    const found = unless(["ENOENT", "ENOTDIR", "ELOOP"], () => this.locate(path))
    return found?.[0].stat(found[1])
  }

  /** Everything beneath a directory, parents first. It stays out of other filesystems' mounts. */
  *walk(path: string): Generator<{ path: string; stat: Stat }> {
    const device = this.find(path)?.stat("")?.device
    for (const name of this.find(path)?.list() ?? []) {
      const child = path === "" ? name : `${path}/${name}`
      const stat = this.stat(child)
      if (stat === undefined) continue
      yield { path: child, stat }
      if (stat.type === "dir" && stat.device === device) yield* this.walk(child)
    }
  }
}
