import { parentOf, type PayloadEntry } from "@peipkg/format"
import type { Stat, Tree } from "@peipkg/linux"
import type { Item } from "@peipkg/store"
import { quote } from "@peipkg/text"
import { isConfiguration, likenessOf, matches, sameBytes, sameItem } from "../disk.ts"
import { InstallError } from "../errors.ts"
import { type Create, type Replace, sibling } from "../intent.ts"
import { checkLinkMayGo, mountedError, outgoingContent } from "./obstacles.ts"
import type { Change, Ownership } from "./ownership.ts"

export interface Arrivals {
  /** Each with the package that it is for. */
  readonly steps: readonly { readonly name: string; readonly step: Create | Replace }[]
  /** The step that writes an entry, by the entry's own path. Directories come before their content. */
  readonly writes: ReadonlyMap<string, Create | Replace>
  /** Entries that stay in place and get a new descriptor. */
  readonly redescribed: readonly string[]
  /** Edited configuration that stays in use, with the path of its new default. */
  readonly edited: readonly { readonly path: string; readonly default: string }[]
  /** Configuration that the operator deleted, and that stays deleted. */
  readonly absent: readonly string[]
  /** Directories that are there already, although no package brought them. */
  readonly prior: readonly string[]
}

/** What becomes of the entry that a step replaces. */
type Fate = Pick<Replace, "old" | "outgoing" | "keep" | "shipped" | "expendable">

const saving = (disk: Stat): Fate => ({ old: likenessOf(disk), outgoing: [], keep: true })

function deleting(disk: Stat, item: Item, content: readonly Item[] = []): Fate {
  const outgoing = content.map(({ path }) => path)
  return { old: likenessOf(disk), outgoing, keep: false, shipped: [item, ...content] }
}

class Planner implements Arrivals {
  readonly steps: { name: string; step: Create | Replace }[] = []
  readonly writes = new Map<string, Create | Replace>()
  readonly redescribed: string[] = []
  readonly edited: { path: string; default: string }[] = []
  readonly absent: string[] = []
  readonly prior: string[] = []
  readonly #tree: Tree
  readonly #owners: Ownership
  readonly #overwrite: boolean

  constructor(tree: Tree, owners: Ownership, overwrite: boolean) {
    this.#tree = tree
    this.#owners = owners
    this.#overwrite = overwrite
    for (const { entry, change } of owners.arriving.values()) {
      const above = this.writes.get(parentOf(entry.path))
      const disk = above === undefined ? tree.stat(entry.path) : undefined
      if (disk !== undefined) this.#arriveOver(disk, entry, change)
      else if (above?.action !== "replace" && this.#wasDeleted(entry, change))
        this.absent.push(entry.path)
      else if (above === undefined) this.#write(entry, change, undefined)
      else {
        above.incoming.push(entry)
        this.writes.set(entry.path, above)
      }
    }
  }

  #wasDeleted({ path, type }: PayloadEntry, { action }: Change): boolean {
    if (type === "dir" || action === "repair" || !isConfiguration(path)) return false
    return (this.#owners.leaving.get(path)?.item.type ?? "dir") !== "dir"
  }

  #arriveOver(disk: Stat, entry: PayloadEntry, change: Change): void {
    const [tree, owners, { path }] = [this.#tree, this.#owners, entry]
    if (entry.type === "dir" && disk.type === "dir") {
      if (!owners.wasBrought(path)) this.prior.push(path)
      return this.#leaveInPlace(entry)
    }
    const owned = owners.leaving.get(path)?.item
    const old = owned ?? (isConfiguration(path) ? owners.kept.get(path) : undefined)
    const oldFile = old?.type === "dir" ? undefined : old
    if (entry.type === "dir" && disk.type === "symlink" && !(oldFile && matches(tree, oldFile)))
      checkLinkMayGo(tree, owners, change.name, path)
    if (disk.mountPoint) return this.#arriveOverMount(disk, entry, change, oldFile)
    if (oldFile && isConfiguration(path))
      return this.#arriveOverConfiguration(disk, entry, change, oldFile)
    if (disk.type === "dir") {
      const content = outgoingContent(tree, owners, change.name, path)
      if (owned?.type === "dir") return this.#write(entry, change, deleting(disk, owned, content))
      return this.#displace(disk, entry, change, "is a directory that belongs to no package")
    }
    if (oldFile) return this.#arriveOverPackaged(disk, entry, change, oldFile)
    if (!matches(tree, entry)) return this.#displace(disk, entry, change, "belongs to no package")
    // An identical program is adopted only with the mode that lets it run and nobody else alter it.
    const fit = entry.type !== "file" || isConfiguration(path) || disk.mode === 0o755
    return fit ? this.#leaveInPlace(entry) : this.#write(entry, change, deleting(disk, entry))
  }

  /** A file that loses its override is written again, so that it inherits. */
  #isUnchanged(entry: PayloadEntry, old: Item): boolean {
    const { overrides } = this.#owners
    return sameItem(entry, old) && (overrides.new.has(entry.path) || !overrides.old.has(entry.path))
  }

  /** Outside `etc`, only the same package's next file or link may take a modified one's place. */
  #arriveOverPackaged(disk: Stat, entry: PayloadEntry, change: Change, old: Item): void {
    const sound = !mends(change) || matches(this.#tree, old)
    if (sound && disk.type === old.type && this.#isUnchanged(entry, old))
      return this.#leaveInPlace(entry)
    const isOwn = this.#owners.leaving.get(entry.path)?.name === change.name
    if (isOwn && disk.type === old.type && entry.type === old.type)
      return this.#write(entry, change, { ...deleting(disk, old), expendable: true })
    this.#write(entry, change, matches(this.#tree, old) ? deleting(disk, old) : saving(disk))
  }

  #arriveOverConfiguration(disk: Stat, entry: PayloadEntry, change: Change, old: Item): void {
    if (change.reset?.includes(entry.path) && !matches(this.#tree, entry))
      return this.#write(entry, change, saving(disk))
    if (this.#isUnchanged(entry, old)) return this.#leaveInPlace(entry)
    if (matches(this.#tree, old)) return this.#write(entry, change, deleting(disk, old), entry.path)
    if (entry.type !== "dir") return this.#offerDefault(entry, change, old)
    this.#displace(disk, entry, change, "was edited, and must become a directory")
  }

  /** Under `etc`, a mount point counts as edited. */
  #arriveOverMount(disk: Stat, entry: PayloadEntry, change: Change, old: Item | undefined): void {
    if (disk.type === "dir" || entry.type === "dir") throw mountedError(change.name, entry.path)
    if (isConfiguration(entry.path)) return this.#offerDefault(entry, change, old)
    const unchanged = old !== undefined && !mends(change) && sameItem(entry, old)
    if (!unchanged && !matches(this.#tree, entry)) throw mountedError(change.name, entry.path)
    this.#leaveInPlace(entry)
  }

  /** Leaves the operator's file in use, and puts a default that has changed beside it. */
  #offerDefault(entry: PayloadEntry, change: Change, old: Item | undefined): void {
    const tree = this.#tree
    this.#leaveInPlace(entry)
    if ((old && sameItem(entry, old)) || matches(tree, entry)) return
    const path = sibling(entry.path, ".peipkg-new")
    if (this.#owners.isOwned(path)) {
      const message = `${quote(`/${path}`)} belongs to a package, so the new default cannot go there`
      throw new InstallError("file-collision", message)
    }
    this.edited.push({ path: entry.path, default: path })
    if (matches(tree, entry, path)) return
    // An earlier default gives way, but the operator may have been merging into it.
    const [disk, earlier] = [tree.stat(path), old && { ...old, path }]
    const fate =
      disk && (earlier && matches(tree, earlier) ? deleting(disk, earlier) : saving(disk))
    this.#write({ ...entry, path }, change, fate, entry.path)
  }

  /** Something of the operator's is in the way. To move it is the whole point of mending. */
  #displace(disk: Stat, entry: PayloadEntry, change: Change, why: string): void {
    if (this.#overwrite || (mends(change) && this.#owners.leaving.has(entry.path)))
      return this.#write(entry, change, saving(disk))
    const what = disk.type === "symlink" ? "the link" : "the existing"
    const message = `${change.name} would overwrite ${what} ${quote(`/${entry.path}`)}, which ${why}`
    throw new InstallError("unowned-file", message, { details: { path: `/${entry.path}` } })
  }

  /** With `defaultOf`, the entry is the new default of that path, and takes its mode and owner. */
  #write(entry: PayloadEntry, { name }: Change, fate: Fate | undefined, defaultOf?: string): void {
    const arriving = {
      path: entry.path,
      incoming: [entry],
      ...(defaultOf !== undefined && entry.type === "file" && { permissionsOf: defaultOf }),
    }
    const step: Create | Replace = fate
      ? { action: "replace", ...arriving, ...fate }
      : { action: "create", ...arriving }
    this.steps.push({ name, step })
    this.writes.set(defaultOf ?? entry.path, step)
  }

  #leaveInPlace({ path }: PayloadEntry): void {
    const { overrides } = this.#owners
    const sd = overrides.new.get(path)
    if (sd !== undefined && !sameBytes(sd, overrides.old.get(path))) this.redescribed.push(path)
  }
}

const mends = ({ action }: Change): boolean => action === "repair" || action === "reinstall"

/** Compares the disk with what must be there afterwards, and changes nothing. */
export function planArrivals(tree: Tree, owners: Ownership, overwriteUnowned: boolean): Arrivals {
  return new Planner(tree, owners, overwriteUnowned)
}
