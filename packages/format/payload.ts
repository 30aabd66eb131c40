import { compareUtf8, quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import type { FileRecord } from "./files_json.ts"
import { checkLimit, type Limits } from "./limits.ts"
import { linkFault } from "./link.ts"
import { checkPath, parentOf } from "./path.ts"
import type { EntryType, TarHeader } from "./tar/header.ts"

export interface FileEntry extends FileRecord {
  readonly type: "file"
  /** Where the content starts in the uncompressed archive. */
  readonly offset: number
}

/** What a package installs at one root-relative path. */
export type PayloadEntry =
  | FileEntry
  | { readonly type: "dir"; readonly path: string }
  | { readonly type: "symlink"; readonly path: string; readonly target: string }

/** Collects a package's payload entries, checking each against the others and against files.json. */
export class Payload {
  readonly #entries: PayloadEntry[] = []
  readonly #types = new Map<string, EntryType>()
  readonly #records: readonly FileRecord[]
  readonly #limits: Limits
  #listed = 0
  #files = 0
  #previous = ""
  /** The last entry's, which is known to be a directory. */
  #parent = ""

  constructor(records: readonly FileRecord[], limits: Limits) {
    this.#records = records
    this.#limits = limits
  }

  get started(): boolean {
    return this.#listed > 0
  }

  add({ name, type, size, target }: TarHeader, offset: number): PayloadEntry {
    checkLimit(this.#limits, "entries", ++this.#listed, "the payload")
    const path = checkPath(type === "dir" && name.endsWith("/") ? name.slice(0, -1) : name)
    const order = compareUtf8(this.#previous, name)
    if (order > 0) {
      throw new FormatError("entry-order", `${quote(name)} comes after ${quote(this.#previous)}`)
    }
    if (this.#types.has(path))
      throw new FormatError("entry-repeated", `${quote(path)} appears twice`)
    this.#previous = name
    const parent = parentOf(path)
    if (parent !== this.#parent) this.#requireDirectory(parent, path)
    this.#parent = parent
    if (type === "dir") return this.#keep({ type, path })
    if (type === "symlink") return this.#keep({ type, path, target })
    const record = this.#records[this.#files++]
    if (record?.path !== path) {
      const skipped = record !== undefined && compareUtf8(record.path, path) < 0
      throw skipped ? absent(record) : mismatch(`files.json does not list ${quote(path)}`)
    }
    if (record.size !== size) throw mismatch(`${quote(path)} has ${size} bytes, not ${record.size}`)
    return this.#keep({ type, path: record.path, size, hash: record.hash, offset })
  }

  /** Makes the checks that need the whole payload. Directories come before what they hold. */
  finish(): PayloadEntry[] {
    const unseen = this.#records[this.#files]
    if (unseen !== undefined) throw absent(unseen)
    for (const entry of this.#entries) {
      const fault = entry.type === "symlink" && linkFault(entry.path, entry.target, this.#types)
      if (fault) throw fault
    }
    return this.#entries
  }

  #keep(entry: PayloadEntry): PayloadEntry {
    this.#types.set(entry.path, entry.type)
    this.#entries.push(entry)
    return entry
  }

  /** A directory that the archive leaves out is implied, within a limit of its own. */
  #requireDirectory(path: string, child: string): void {
    const type = this.#types.get(path)
    if (path === "" || type === "dir") return
    if (type !== undefined) {
      const message = `${quote(child)} lies beneath the ${type} ${quote(path)}`
      throw new FormatError("entry-beneath-non-directory", message)
    }
    this.#requireDirectory(parentOf(path), child)
    this.#keep({ type: "dir", path })
    const implied = this.#entries.length - this.#listed + 1
    checkLimit(this.#limits, "entries", implied, "the number of unlisted directories")
  }
}

const mismatch = (message: string): FormatError => new FormatError("files-mismatch", message)
const absent = ({ path }: FileRecord): FormatError =>
  mismatch(`files.json lists ${quote(path)}, which is no file of the archive`)
