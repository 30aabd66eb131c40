import { basename, dirname, join } from "node:path"
import { nodeCrypto } from "@peipkg/crypto/node"
import { measure } from "@peipkg/format"
import { Directory, type Syscalls, unless } from "@peipkg/linux"

/** What macOS, Windows and file managers leave in any folder that they have shown. */
const LITTER =
  /(?:^|\/)(?:\._[^/]*|\.DS_Store|\.localized|\.directory|Icon\r|(?:eh)?thumbs\.db|desktop\.ini)$/i

export const isLitter = (path: string): boolean => LITTER.test(path)

/** The files of one medium, by relative path. Every call goes through the kernel's port. */
export class MediumFiles {
  readonly directory: string
  readonly #sys: Syscalls

  constructor(sys: Syscalls, directory: string) {
    this.directory = directory
    this.#sys = sys
  }

  #open(path: string): Directory {
    return Directory.open(this.#sys, join(this.directory, path))
  }

  /** For writing, no link is followed beneath the medium's own directory. */
  #descend(path: string, create: boolean): Directory {
    if (path === ".") return this.#open(path)
    using top = this.#open(".")
    return top.descend(path, create)
  }

  #find(path: string): Directory | undefined {
    return unless(["ENOENT", "ENOTDIR"], () => this.#open(path))
  }

  has(path: string): boolean {
    using parent = this.#find(dirname(path))
    return parent?.stat(basename(path)) !== undefined
  }

  /** `undefined` if there is no such file. */
  read(path: string, limit: number): Uint8Array | undefined {
    using parent = this.#find(dirname(path))
    return parent?.readFile(basename(path), limit)
  }

  /** A file's bytes, in pieces that share a buffer. */
  *pieces(path: string): Generator<Uint8Array> {
    using parent = this.#open(dirname(path))
    yield* parent.pieces(basename(path), Buffer.allocUnsafeSlow(256 * 1024))
  }

  /** `undefined` if it cannot be read through, whatever the cause. */
  hashOf(path: string): string | undefined {
    try {
      return measure(nodeCrypto, this.pieces(path)).hash
    } catch {
      return undefined
    }
  }

  names(path: string): string[] {
    using directory = this.#find(path)
    return directory?.list() ?? []
  }

  /** Everything beneath a directory but directories and litter, relative to it. */
  under(path: string): string[] {
    using directory = this.#find(path)
    return (directory?.list() ?? []).flatMap((name) => {
      if (directory?.stat(name)?.type !== "dir") return isLitter(name) ? [] : [name]
      return this.under(`${path}/${name}`).map((rest) => `${name}/${rest}`)
    })
  }

  /** Replaces a file atomically and durably. */
  write(path: string, content: Uint8Array | Iterable<Uint8Array>, permissions?: number): void {
    using parent = this.#descend(dirname(path), true)
    parent.writeFile(basename(path), content, permissions)
  }

  /** Removes a file, or a directory with all that it holds. */
  remove(path: string): void {
    using parent = this.#descend(dirname(path), false)
    const name = basename(path)
    if (parent.stat(name)?.type !== "dir") return parent.remove(name)
    for (const child of this.names(path)) this.remove(`${path}/${child}`)
    parent.at(name, () => this.#sys.rmdir(parent.fd, name))
  }
}
