import { posix } from "node:path"
import { call, type Operation } from "@peipkg/plan/call"
import { SdkError } from "@peipkg/plan/errors"
import { operation, options, plainOperation } from "@peipkg/plan/operation"
import { findInstalled, installedIn, reading, warnOfOrphans } from "@peipkg/plan/state"
import { whyInstalled } from "@peipkg/resolve/why_installed"
import {
  type Database,
  filesOf,
  type InstalledPackage,
  type Item,
  ownersOf,
  type Transaction,
  transactions,
} from "@peipkg/store"
import { quote } from "@peipkg/text"
import { integer } from "@peipkg/text/schema"
import * as Effect from "effect/Effect"
import * as Glob from "effect/Glob"
import * as Schema from "effect/Schema"
import { QueryError } from "./errors.ts"

export const installed: Operation<InstalledPackage[]> = reading((db, store) =>
  installedIn(store, db),
)

export const ListOptions = options({
  /** A glob that the name must match, such as `lib*`. */
  pattern: Schema.optional(Schema.String),
})
export type ListOptions = typeof ListOptions.Type

export function matching(pattern: string | undefined): (name: string) => boolean {
  if (pattern === undefined) return () => true
  const glob = Glob.make(pattern)
  return (name) => Glob.match(glob, name)
}

export const list = operation(
  { options: ListOptions },
  (given: ListOptions = {}): Operation<InstalledPackage[]> => {
    const matches = matching(given.pattern)
    return call(
      given,
      Effect.map(installed, (all) => all.filter(({ name }) => matches(name))),
    )
  },
)

const HistoryOptions = options({
  limit: Schema.optional(integer(0)),
  id: Schema.optional(integer(1)),
})

export const history = operation(
  { options: HistoryOptions },
  (given: typeof HistoryOptions.Type = {}): Operation<Transaction[]> => {
    const { id, limit = 0 } = given
    const answering = reading((db) => {
      if (id === undefined) return transactions(db, limit)
      const found = transactions(db, 0).filter((each) => each.id === id)
      if (found.length > 0) return found
      throw new QueryError("transaction-not-found", `there is no transaction ${id}`)
    })
    return call(given, answering)
  },
)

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

export const info = plainOperation(
  { name: Schema.String },
  (name: string): Operation<InstalledPackage> => about(name, (found) => found),
)

export const files = plainOperation({ name: Schema.String }, (name: string): Operation<Item[]> =>
  about(name, (_found, _all, db) =>
    filesOf(db, name).map((item) => ({ ...item, path: `/${item.path}` })),
  ),
)

export interface Ownership {
  readonly path: string
  /** Only a directory has more than one. */
  readonly packages: readonly string[]
}

export const owns = plainOperation(
  { path: Schema.String },
  (given: string): Operation<Ownership> => {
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
  },
)

export interface Why {
  readonly name: string
  /** Whether it was asked for by name. */
  readonly explicit: boolean
  /** Each runs from a package that was asked for, through dependencies, to this one. */
  readonly chains: readonly (readonly string[])[]
}

export const why = plainOperation({ name: Schema.String }, (name: string): Operation<Why> =>
  about(name, (_found, all) => ({
    name,
    ...whyInstalled(
      name,
      all.map((each) => ({ ...each, priority: 0, official: false })),
    ),
  })),
)
