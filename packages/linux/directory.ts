import { basename, dirname, join, resolve } from "node:path"
import { errnoOf, toPeipkgError } from "@peipkg/errors"
import { PathError } from "./errors.ts"
import { filesystemFault } from "./filesystem_fault.ts"
import type { OpenMode, Stat, Syscalls } from "./syscalls.ts"

/** Runs `call`, giving `undefined` if it fails with one of `errnos`. */
export function unless<A>(errnos: readonly string[], call: () => A): A | undefined {
  try {
    return call()
  } catch (error) {
    if (errnos.includes(errnoOf(error) ?? "")) return undefined
    throw error
  }
}

/** Undoes the umask. FAT keeps no modes and Peios may withhold the right, and neither needs them. */
function fixMode(sys: Syscalls, fd: number, permissions: number): void {
  if (sys.stat(fd, "")?.mode === permissions) return
  unless(["EPERM", "EACCES", "ENOTSUP", "EOPNOTSUPP", "ENOSYS"], () => sys.chmod(fd, permissions))
}

/** A held directory. Its methods take single names and follow no link. Close it with `using`. */
export class Directory implements Disposable {
  readonly sys: Syscalls
  readonly fd: number
  readonly #name: string
  readonly #parent: Directory | undefined

  private constructor(sys: Syscalls, fd: number, name: string, parent?: Directory) {
    this.sys = sys
    this.fd = fd
    this.#name = name
    this.#parent = parent
  }

  /** For messages only. */
  get path(): string {
    return this.#parent === undefined ? this.#name : join(this.#parent.path, this.#name)
  }

  /** Opens a directory that the operator named, so links on the way to it are followed. */
  static open(sys: Syscalls, path: string): Directory {
    return new Directory(sys, sys.openRoot(path), path)
  }

  /** Like {@link Directory.open}, but whatever is missing of the path is made, with mode 0755. */
  static make(sys: Syscalls, path: string): Directory {
    const found = unless(["ENOENT"], () => Directory.open(sys, path))
    if (found !== undefined) return found
    using parent = Directory.make(sys, dirname(resolve(path)))
    return parent.descend(basename(resolve(path)), true)
  }

  [Symbol.dispose](): void {
    this.sys.close(this.fd)
  }

  /** Runs `call`, naming the entry in its failure. */
  at<A>(name: string, call: () => A): A {
    try {
      return call()
    } catch (cause) {
      const [errno, path] = [errnoOf(cause), join(this.path, name)]
      const deeper = errno === "ENOSPC" ? filesystemFault(this.sys, this.fd, cause) : undefined
      if (deeper !== undefined) throw deeper.about(path)
      if (errno !== "ELOOP" && errno !== "ENOTDIR") throw toPeipkgError(cause).about(path)
      throw new PathError("path-not-followed", `${path} is a link, or of the wrong type`, { cause })
    }
  }

  /** A file that this creates gets exactly `permissions`, whatever the umask. */
  open(name: string, mode: OpenMode, permissions: number = 0o644): number {
    return this.at(name, () => {
      const creates = mode === "create" || (mode === "append" && !this.sys.stat(this.fd, name))
      const fd = this.sys.open(this.fd, name, mode, permissions)
      try {
        if (creates) fixMode(this.sys, fd, permissions)
        return fd
      } catch (error) {
        this.sys.close(fd)
        throw error
      }
    })
  }

  stat(name: string): Stat | undefined {
    return this.at(name, () => this.sys.stat(this.fd, name))
  }

  list(): string[] {
    return this.at("", () => this.sys.list(this.fd)).sort()
  }

  child(name: string): Directory {
    return new Directory(this.sys, this.open(name, "directory"), name, this)
  }

  /** The directory at a relative path. With `create`, what is missing is made, durably. */
  descend(path: string, create: boolean = false): Directory {
    const [name = "", ...rest] = path.split("/")
    const made = create && this.stat(name) === undefined
    if (made) unless(["EEXIST"], () => this.at(name, () => this.sys.mkdir(this.fd, name, 0o755)))
    const child = this.child(name)
    if (made) {
      fixMode(this.sys, child.fd, 0o755)
      this.sys.fsync(this.fd)
    }
    if (rest.length === 0) return child
    using parent = child
    return parent.descend(rest.join("/"), create)
  }

  /** A regular file's content in pieces, which share `buffer`. */
  *pieces(name: string, buffer: Uint8Array): Generator<Uint8Array> {
    const fd = this.open(name, "read")
    try {
      if (this.sys.stat(fd, "")?.type !== "file") {
        throw new PathError("path-not-followed", `${join(this.path, name)} is not a regular file`)
      }
      yield* readPieces(this.sys, fd, buffer)
    } finally {
      this.sys.close(fd)
    }
  }

  /** `undefined` if the file does not exist. */
  readFile(name: string, limit: number): Uint8Array | undefined {
    const size = this.stat(name)?.size
    if (size === undefined) return undefined
    if (size > limit) {
      throw new PathError(
        "file-too-large",
        `${join(this.path, name)} is larger than ${limit} bytes`,
      )
    }
    const [bytes] = this.pieces(name, Buffer.allocUnsafeSlow(size))
    return bytes ?? Uint8Array.of()
  }

  /** Replaces a file atomically and durably. The caller excludes other writers. */
  writeFile(name: string, content: Uint8Array | Iterable<Uint8Array>, permissions?: number): void {
    const temporary = `${name}.tmp`
    this.remove(temporary)
    const fd = this.open(temporary, "create", permissions)
    try {
      const pieces = content instanceof Uint8Array ? [content] : content
      for (const piece of pieces) this.at(name, () => this.sys.write(fd, piece))
      this.at(name, () => {
        this.sys.fsync(fd)
        this.sys.rename(this.fd, temporary, name, "replace")
        this.sys.fsync(this.fd)
      })
    } catch (error) {
      this.remove(temporary)
      throw error
    } finally {
      this.sys.close(fd)
    }
  }

  /** Unlinks a file or link, if there is one. */
  remove(name: string): void {
    if (this.stat(name) !== undefined) this.at(name, () => this.sys.unlink(this.fd, name))
  }
}

/** An open file's content in pieces, each filling `buffer` but for the last. */
export function* readPieces(
  sys: Pick<Syscalls, "read">,
  fd: number,
  buffer: Uint8Array,
): Generator<Uint8Array> {
  for (let position = 0, ended = buffer.length === 0; !ended;) {
    let filled = 0
    while (filled < buffer.length && !ended) {
      const count = sys.read(fd, buffer.subarray(filled), position + filled)
      filled += count
      ended = count === 0
    }
    position += filled
    if (filled > 0) yield buffer.subarray(0, filled)
  }
}
