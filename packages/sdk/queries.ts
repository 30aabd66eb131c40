import { posix } from "node:path"
import { whyInstalled } from "@peipkg/resolve/why_installed"
import { type Database, filesOf, type InstalledPackage, type Item, ownersOf } from "@peipkg/store"
import { quote } from "@peipkg/text"
import * as Effect from "effect/Effect"
import type { Operation } from "@peipkg/plan/call"
import { SdkError } from "@peipkg/plan/errors"
import { findInstalled, installedIn, reading, warnOfOrphans } from "@peipkg/plan/state"

export const list: Operation<InstalledPackage[]> = reading((db, store) => installedIn(store, db))

/** A query about one installed package. */
function about<A>(
  name: string,
  work: (found: InstalledPackage, all: InstalledPackage[], db: Database) => A,
): Operation<A> {
  const answering = reading((db, store) => {
    const all = installedIn(store, db)
    const found = findInstalled(all, name)
    return { found, answer: work(found, all, db) }
  })
  return Effect.flatMap(answering, ({ found, answer }) => Effect.as(warnOfOrphans([found]), answer))
}

export function info(name: string): Operation<InstalledPackage> {
  return about(name, (found) => found)
}

export function files(name: string): Operation<Item[]> {
  return about(name, (_found, _all, db) =>
    filesOf(db, name).map((item) => ({ ...item, path: `/${item.path}` })),
  )
}

export interface Ownership {
  readonly path: string
  /** Only a directory has more than one. */
  readonly packages: readonly string[]
}

export function owns(given: string): Operation<Ownership> {
  const answering = reading((db, store) => {
    const { root } = store
    const whole = posix.resolve("/", given).normalize("NFC")
    // The path may be given as the host sees it, with the root in front.
    for (const path of [
      whole,
      ...(whole.startsWith(`${root}/`) ? [whole.slice(root.length)] : []),
    ]) {
      const packages = ownersOf(db, path.slice(1)).map(({ name }) => name)
      if (packages.length > 0) return { path, packages, owners: installedIn(store, db, packages) }
    }
    throw new SdkError("path-not-owned", `no installed package owns ${quote(whole)}`)
  })
  return Effect.flatMap(answering, ({ owners, ...answer }) =>
    Effect.as(warnOfOrphans(owners), answer),
  )
}

export interface Why {
  readonly name: string
  /** Whether it was asked for by name. */
  readonly explicit: boolean
  /** Each runs from a package that was asked for, through dependencies, to this one. */
  readonly chains: readonly (readonly string[])[]
}

export function why(name: string): Operation<Why> {
  return about(name, (_found, all) => ({
    name,
    ...whyInstalled(
      name,
      all.map((each) => ({ ...each, priority: 0, official: false })),
    ),
  }))
}
