import { isBeneath, parentOf, type PayloadEntry } from "@peipkg/format"
import type { Stat, Tree } from "@peipkg/linux"
import type { Item } from "@peipkg/store"
import { compareUtf8, quote } from "@peipkg/text"
import { isConfiguration, likenessOf, matches, sameItem } from "../disk.ts"
import { InstallError } from "../errors.ts"
import { sibling, type Step } from "../intent.ts"
import type { Arrival, Ownership } from "./ownership.ts"

export type Incoming = Extract<Step, { incoming: unknown }>

/** An arriving entry that must be written: as `item`, which is part of `step`. */
export interface Write extends Arrival {
  readonly item: Item
  readonly step: Incoming
}

export interface FilePlan {
  readonly steps: Step[]
  /** By the entry's own path, each directory before its content. */
  readonly writes: ReadonlyMap<string, Write>
  /** Entries that stay in place and get a new descriptor; `foreign` if they are not the package's alone. */
  readonly redescribed: readonly { path: string; foreign: boolean }[]
  /** Files due for removal that differ from what was shipped. Each goes only if its step is added. */
  readonly modified: readonly { item: Item; step: Step }[]
  /** Edited configuration that stays in use, with the path of its new default. */
  readonly edited: readonly { path: string; default: string }[]
  readonly prune: readonly string[]
}

function itemOf(entry: PayloadEntry, path: string = entry.path): Item {
  return entry.type === "file" ? { type: "file", path, hash: entry.hash } : { ...entry, path }
}

const sameBytes = (a: Uint8Array | undefined, b: Uint8Array | undefined): boolean =>
  a && b ? Buffer.compare(a, b) === 0 : a === b

/** Compares the disk with what must be there afterwards, and changes nothing. */
class Planner implements FilePlan {
  readonly steps: Step[] = []
  readonly writes = new Map<string, Write>()
  readonly redescribed: { path: string; foreign: boolean }[] = []
  readonly modified: { item: Item; step: Step }[] = []
  readonly edited: { path: string; default: string }[] = []
  readonly prune: string[] = []
  /** Paths that leave inside a replaced directory, and so need no step of their own. */
  readonly #carried = new Set<string>()
  readonly #tree: Tree
  readonly #owners: Ownership
  readonly #overwrite: boolean

  constructor(tree: Tree, owners: Ownership, overwrite: boolean) {
    this.#tree = tree
    this.#owners = owners
    this.#overwrite = overwrite
    for (const arrival of owners.arriving.values()) this.#arrive(arrival)
    for (const item of owners.leaving.values()) this.#leave(item)
    this.prune.sort((a, b) => compareUtf8(b, a))
  }

  #arrive(arrival: Arrival): void {
    const { entry, change } = arrival
    const { path } = entry
    const above = this.writes.get(parentOf(path))
    if (above !== undefined) {
      const item = itemOf(entry)
      above.step.incoming.push(item)
      return void this.writes.set(path, { ...arrival, item, step: above.step })
    }
    const disk = this.#tree.stat(path)
    if (disk === undefined) return this.#write(arrival, undefined, false)
    if (entry.type === "dir" && disk.type === "dir") return this.#leaveInPlace(arrival)

    const owned = this.#owners.leaving.get(path)
    const old = owned ?? (isConfiguration(path) ? this.#owners.kept.get(path) : undefined)
    const hadFile = old !== undefined && old.type !== "dir"
    if (hadFile && isConfiguration(path)) return this.#arriveOverConfiguration(arrival, old, disk)
    if (disk.type === "dir") return this.#arriveOverDirectory(arrival, disk, old?.type === "dir")
    if (hadFile) {
      const sound = change.action === "repair" ? matches(this.#tree, old) : disk.type === old.type
      if (sound && this.#isUnchanged(entry, old)) return this.#leaveInPlace(arrival)
      return this.#write(arrival, disk, false)
    }
    if (!matches(this.#tree, entry)) return this.#displace(arrival, disk, "belongs to no package")
    // An identical program is adopted only with the mode that lets it run and nobody else alter it.
    const fit = entry.type !== "file" || isConfiguration(path) || disk.mode === 0o755
    return fit ? this.#leaveInPlace(arrival) : this.#write(arrival, disk, false)
  }

  /** A file that loses its override is written again, so that it inherits. */
  #isUnchanged(entry: PayloadEntry, old: Item): boolean {
    const { overrides } = this.#owners
    return sameItem(entry, old) && (overrides.new.has(entry.path) || !overrides.old.has(entry.path))
  }

  #arriveOverConfiguration(arrival: Arrival, old: Item, disk: Stat): void {
    const { entry } = arrival
    if (this.#isUnchanged(entry, old)) return this.#leaveInPlace(arrival)
    if (matches(this.#tree, old)) return this.#write(arrival, disk, false)
    if (entry.type === "dir")
      return this.#displace(arrival, disk, "was edited, and must become a directory")
    this.#leaveInPlace(arrival)
    if (sameItem(entry, old) || matches(this.#tree, entry)) return

    const beside = sibling(entry.path, ".peipkg-new")
    if (
      this.#owners.arriving.has(beside) ||
      this.#owners.leaving.has(beside) ||
      this.#owners.staying(beside).length > 0
    ) {
      throw new InstallError(
        "file-collision",
        `${quote(`/${beside}`)} belongs to a package, so the new default cannot go there`,
      )
    }
    this.edited.push({ path: entry.path, default: beside })
    // An earlier default gives way, but the operator may have been merging into it.
    const earlier = this.#tree.stat(beside)
    if (matches(this.#tree, entry, beside)) return
    this.#write(arrival, earlier, !matches(this.#tree, old, beside), beside)
  }

  #arriveOverDirectory(arrival: Arrival, disk: Stat, owned: boolean): void {
    const { path } = arrival.entry
    const outgoing: string[] = []
    for (const inside of this.#tree.walk(path)) {
      const item = this.#owners.leaving.get(inside.path)
      const free = item !== undefined && this.#owners.staying(inside.path).length === 0
      if (!free || !matches(this.#tree, item)) {
        const held = `${quote(`/${inside.path}`)}, which is ${free ? "modified" : "not its own"}`
        const message = `${arrival.change.name} would replace the directory ${quote(`/${path}`)}, but it holds ${held}`
        throw new InstallError("directory-in-use", message, {
          details: { path: `/${inside.path}` },
        })
      }
      outgoing.push(inside.path)
    }
    if (!owned) return this.#displace(arrival, disk, "is a directory that belongs to no package")
    for (const leaving of this.#owners.leaving.keys())
      if (isBeneath(leaving, path)) this.#carried.add(leaving)
    this.#write(arrival, disk, false, path, outgoing)
  }

  /** Something of the operator's is in the way. A repair's whole point is to move it. */
  #displace(arrival: Arrival, disk: Stat, why: string): void {
    const { entry, change } = arrival
    if (this.#overwrite || change.action === "repair") return this.#write(arrival, disk, true)
    const what = disk.type === "symlink" ? "the link" : "the existing"
    const message = `${change.name} would overwrite ${what} ${quote(`/${entry.path}`)}, which ${why}`
    throw new InstallError("unowned-file", message, { details: { path: `/${entry.path}` } })
  }

  #write(
    arrival: Arrival,
    disk: Stat | undefined,
    keep: boolean,
    path = arrival.entry.path,
    outgoing: string[] = [],
  ): void {
    const item = itemOf(arrival.entry, path)
    const step: Incoming =
      disk === undefined
        ? { action: "create", path, incoming: [item] }
        : { action: "replace", path, incoming: [item], old: likenessOf(disk), outgoing, keep }
    this.steps.push(step)
    this.writes.set(arrival.entry.path, { ...arrival, item, step })
  }

  #leaveInPlace({ entry: { path } }: Arrival): void {
    const { overrides, leaving } = this.#owners
    const sd = overrides.new.get(path)
    if (sd === undefined || sameBytes(sd, overrides.old.get(path))) return
    this.redescribed.push({
      path,
      foreign: !leaving.has(path) || this.#owners.staying(path).length > 0,
    })
  }

  #leave(item: Item): void {
    const { path } = item
    if (this.#owners.arriving.has(path) || this.#carried.has(path)) return
    if (this.#owners.staying(path).length > 0) return
    if (item.type === "dir") return void this.prune.push(path)
    const disk = this.#tree.stat(path)
    if (disk !== undefined && disk.type !== "dir") {
      const step: Step = { action: "remove", path, old: likenessOf(disk) }
      if (matches(this.#tree, item)) this.steps.push(step)
      else this.modified.push({ item, step })
    }
    if (isConfiguration(path)) this.#dropUnusedDefault(item)
  }

  #dropUnusedDefault(item: Item): void {
    const path = sibling(item.path, ".peipkg-new")
    const { arriving, leaving } = this.#owners
    if (!matches(this.#tree, item, path) || arriving.has(path) || leaving.has(path)) return
    if (this.#owners.staying(path).length > 0) return
    this.steps.push({ action: "remove", path, old: likenessOf(this.#tree.stat(path)!) })
  }
}

export function planFiles(tree: Tree, owners: Ownership, overwriteUnowned: boolean): FilePlan {
  return new Planner(tree, owners, overwriteUnowned)
}
