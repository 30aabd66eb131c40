import * as fs from "node:fs"
import { basename, dirname, join, relative } from "node:path"
import { errnoOf } from "@peipkg/errors"
import {
  inherit,
  parseDescriptor,
  type SecurityDescriptor,
  SYSTEM_CREATOR,
  writeDescriptor,
} from "@peipkg/kacs"
import { SD_ATTRIBUTE } from "@peipkg/kacs/abi"
import { Directory, nativeSyscalls as native, unless } from "@peipkg/linux"

const STATE_DIRECTORY = ".fake-kacs"

function readIfPresent(path: string): Buffer | undefined {
  try {
    return fs.readFileSync(path)
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return undefined
    throw error
  }
}

function attributeOf(path: string): Uint8Array | undefined {
  using parent = Directory.open(native, dirname(path))
  return unless(["ENOTSUP", "EOPNOTSUPP", "ENOENT"], () =>
    native.getLinkAttribute(parent.fd, basename(path), SD_ATTRIBUTE),
  )
}

/** With no owner, it fails every access check. */
const NO_DESCRIPTOR: SecurityDescriptor = { control: 0, dacl: [] }

const within = (dir: string, path: string): boolean => join(path, "/").startsWith(join(dir, "/"))

/**
 * What the fake kernel keeps in `ROOT/.fake-kacs`. Nothing is cached, so any number of processes
 * can share a root. Paths here are absolute and contain no links.
 */
export class State {
  readonly root: string
  /** The root is a real Peios disk: its descriptors are in the files' attributes, and none is made up. */
  readonly isRealDisk: boolean
  readonly #dir: string

  constructor(root: string) {
    this.root = fs.realpathSync(root)
    this.#dir = join(this.root, STATE_DIRECTORY)
    this.isRealDisk = attributeOf(this.root) !== undefined
  }

  /** Anything outside the root is like a mount that KACS does not manage. */
  manages(path: string): boolean {
    return within(this.root, path)
  }

  /** Whether the path is part of this state, which no token may touch. */
  hides(path: string): boolean {
    return within(this.#dir, path)
  }

  relative(path: string): string {
    return relative(this.root, path) || "."
  }

  /**
   * The file that holds a path's descriptor. It is named after the inode, so it follows renames
   * even through a crash, and after the birth time, because inode numbers are reused.
   */
  slot(path: string): string {
    const { ino, birthtimeNs } = fs.lstatSync(path, { bigint: true })
    return join(this.#dir, "descriptors", `${ino}-${birthtimeNs}`)
  }

  has(path: string): boolean {
    return this.isRealDisk ? attributeOf(path) !== undefined : fs.existsSync(this.slot(path))
  }

  /** What was made behind the kernel's back inherits when first seen, as if SYSTEM had made it. */
  descriptor(path: string): SecurityDescriptor {
    if (this.isRealDisk) {
      const attribute = attributeOf(path)
      return attribute === undefined ? NO_DESCRIPTOR : parseDescriptor(attribute)
    }
    const stored = readIfPresent(this.slot(path))
    if (stored !== undefined) return parseDescriptor(stored)
    const parent = path === this.root ? undefined : this.descriptor(dirname(path))
    const type = fs.lstatSync(path).isDirectory() ? "dir" : "file"
    const sd = inherit({ type, parent, creator: SYSTEM_CREATOR })
    this.store(path, sd)
    return sd
  }

  /** Gives a new object its descriptor. */
  store(path: string, sd: SecurityDescriptor): void {
    if (this.isRealDisk) {
      using parent = Directory.open(native, dirname(path))
      return native.setLinkAttribute(parent.fd, basename(path), SD_ATTRIBUTE, writeDescriptor(sd))
    }
    const slot = this.slot(path)
    const draft = `${slot}.${crypto.randomUUID()}`
    fs.mkdirSync(dirname(slot), { recursive: true })
    fs.writeFileSync(draft, writeDescriptor(sd))
    fs.renameSync(draft, slot)
  }

  /** Changes a descriptor. Children that already exist keep what the old one gave them. */
  change(path: string, sd: SecurityDescriptor): void {
    for (const child of this.children(path)) this.descriptor(child)
    this.store(path, sd)
  }

  children(path: string): string[] {
    const names = fs.lstatSync(path).isDirectory() ? fs.readdirSync(path) : []
    return names.map((name) => join(path, name)).filter((child) => !this.hides(child))
  }

  /** Runs something that removes `path`, then drops its descriptor unless another link is left. */
  removing(path: string, remove: () => void): void {
    const stats = this.manages(path) ? fs.lstatSync(path, { throwIfNoEntry: false }) : undefined
    const slot = stats && (stats.isDirectory() || stats.nlink === 1) ? this.slot(path) : undefined
    remove()
    if (slot !== undefined) fs.rmSync(slot, { force: true })
  }

  append(log: "events" | "operations", record: object): void {
    fs.mkdirSync(this.#dir, { recursive: true })
    fs.appendFileSync(join(this.#dir, `${log}.jsonl`), `${JSON.stringify(record)}\n`)
  }

  records<A>(log: "events" | "operations"): A[] {
    const lines = readIfPresent(join(this.#dir, `${log}.jsonl`))?.toString() ?? ""
    return lines
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line) as A)
  }
}
