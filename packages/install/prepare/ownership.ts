import { overridesOf, parentOf, type PayloadEntry } from "@peipkg/format"
import {
  type Database,
  filesOf,
  holdsOwnedPaths,
  type InstalledPackage,
  type Item,
  keptFiles,
  ownersOf,
} from "@peipkg/store"
import { quote } from "@peipkg/text"
import { InstallError } from "../errors.ts"
import type { VerifiedPackage } from "../verify/verify_packages.ts"

/** What happens to one package. A repair or a reinstall has the same version on both sides. */
export interface Change {
  readonly action: "install" | "upgrade" | "downgrade" | "reinstall" | "remove" | "repair"
  readonly name: string
  readonly from?: InstalledPackage | undefined
  readonly to?: VerifiedPackage | undefined
  /** In a repair: paths under `etc` that get their default back, the edited file being set aside. */
  readonly reset?: readonly string[] | undefined
}

/** Who owns each path before and after the whole transaction, so that files may move between packages. */
export class Ownership {
  /** What the changing packages own now; for a shared directory, one of them. */
  readonly leaving = new Map<string, { readonly item: Item; readonly name: string }>()
  /** The rows that each of them has now. */
  readonly recorded = new Map<string, readonly Item[]>()
  /** What they will own, each directory before its content. */
  readonly arriving = new Map<string, { readonly entry: PayloadEntry; readonly change: Change }>()
  /** The directories that more than one of them will own. */
  readonly shared = new Set<string>()
  /** What earlier transactions had to leave behind, as it was shipped. */
  readonly kept: ReadonlyMap<string, Item>
  /** The changing packages' descriptor overrides, before and after. */
  readonly overrides = { old: new Map<string, Uint8Array>(), new: new Map<string, Uint8Array>() }
  readonly #db: Database
  readonly #changing: ReadonlySet<string>
  readonly #anyStaying: boolean

  /** Throws if two packages would own one path. */
  constructor(db: Database, changes: readonly Change[], installed: readonly InstalledPackage[]) {
    this.#db = db
    this.#changing = new Set(changes.map(({ name }) => name))
    this.#anyStaying = installed.some(({ name }) => !this.#changing.has(name))
    this.kept = new Map(keptFiles(db).map((item) => [item.path, item]))
    for (const change of changes) {
      if (change.from !== undefined) this.#leave(change.from)
      if (change.to === undefined) continue
      for (const entry of change.to.contents.entries) this.#arrive(entry, change)
      for (const [path, sd] of overridesOf(change.to.contents.manifest))
        this.overrides.new.set(path, sd)
    }
  }

  /** The packages that own `path` and are not changing. */
  staying(path: string): { name: string; type: Item["type"] }[] {
    if (!this.#anyStaying) return []
    return ownersOf(this.#db, path).filter(({ name }) => !this.#changing.has(name))
  }

  /** Whether any package owns `path`, before the transaction or after. */
  isOwned(path: string): boolean {
    return this.arriving.has(path) || this.leaving.has(path) || this.staying(path).length > 0
  }

  /** Whether an existing directory is there because of a package, present or past. */
  wasBrought(path: string): boolean {
    if (this.leaving.has(path) || this.kept.get(path)?.type === "dir") return true
    return this.staying(path).length > 0 || (this.#anyStaying && holdsOwnedPaths(this.#db, path))
  }

  /** Whether a package other than `name` owns `path`, before the transaction or after. */
  hasOtherOwner(path: string, name: string): boolean {
    return this.shared.has(path) || ownersOf(this.#db, path).some((owner) => owner.name !== name)
  }

  #leave(from: InstalledPackage): void {
    const { name } = from
    const items = filesOf(this.#db, name)
    this.recorded.set(name, items)
    for (const item of items) {
      this.leaving.set(item.path, { item, name })
      // The Go tool records only the directories that an archive lists.
      let path = parentOf(item.path)
      for (; path !== "" && !this.leaving.has(path); path = parentOf(path))
        this.leaving.set(path, { item: { type: "dir", path }, name })
    }
    for (const [path, sd] of overridesOf(from)) this.overrides.old.set(path, sd)
  }

  #arrive(entry: PayloadEntry, change: Change): void {
    const earlier = this.arriving.get(entry.path)
    const others = earlier
      ? [{ name: earlier.change.name, type: earlier.entry.type }]
      : this.staying(entry.path)
    const rival = others.find(({ type }) => type !== "dir" || entry.type !== "dir")
    if (rival !== undefined) {
      const message = `${change.name} and ${rival.name} both contain ${quote(`/${entry.path}`)}`
      throw new InstallError("file-collision", message, {
        details: { path: `/${entry.path}`, packages: [change.name, rival.name] },
      })
    }
    if (earlier === undefined) this.arriving.set(entry.path, { entry, change })
    else this.shared.add(entry.path)
  }
}
