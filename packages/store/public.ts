/**
 * Reading what is installed under a root, and keeping peipkg out while you work on it.
 *
 * @module
 */
import { filesOf, type Item, ownersOf } from "./files.ts"
import { type Transaction, transactions } from "./history.ts"
import { type InstalledPackage, installedPackages } from "./packages.ts"
import { Store } from "./store.ts"

export { PeipkgError } from "@peipkg/errors"
export type { InstalledPackage, Item, Transaction }

/** One committed state of a root's database. Paths are relative to the root. */
export interface Snapshot {
  /** By name. */
  packages(): InstalledPackage[]
  /** A package's files, directories and links, each directory before what it holds. */
  filesOf(name: string): Item[]
  /** The names of the packages that own a path. Only a directory may have several. */
  ownersOf(path: string): string[]
  /** Newest first. */
  history(): Transaction[]
}

/**
 * Queries a root, taking no lock. `use` must be synchronous, and runs again if a change overtakes
 * it. A lost or corrupt database throws `database-damaged`.
 */
export function readRoot<A>(root: string, use: (snapshot: Snapshot) => A): A {
  return new Store(root).read((db) =>
    use({
      packages: () => installedPackages(db),
      filesOf: (name) => filesOf(db, name),
      ownersOf: (path) => ownersOf(db, path.replace(/^\/+/, "")).map(({ name }) => name),
      history: () => transactions(db, 0),
    }),
  )
}

/** Keeps every peipkg, and the Go tool, from changing a root until it is disposed of. It throws `locked` if one is. */
export function lockRoot(root: string): Disposable {
  return new Store(root).lock()
}
