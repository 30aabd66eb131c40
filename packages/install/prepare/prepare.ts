import { randomBytes } from "node:crypto"
import { type Authorising, offer } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { Tree } from "@peipkg/linux"
import {
  type Database,
  type InstalledPackage,
  type Item,
  type Marks,
  type PendingEffect,
  priorDirectories,
  type Settings,
} from "@peipkg/store"
import { query, Root } from "@peipkg/store/service"
import { plural } from "@peipkg/text"
import * as Effect from "effect/Effect"
import { audited, eventsOf } from "../commit/events.ts"
import { effectsOf } from "../commit/side_effects.ts"
import { holding } from "../holding.ts"
import type { Intent, JournalledEvent } from "../intent.ts"
import { descriptorAt } from "../recover/revert.ts"
import { checkRoom } from "./filesystems.ts"
import { approveOverrides, type Descriptors, foreignOverrides } from "./overrides.ts"
import { type Change, Ownership } from "./ownership.ts"
import { type Arrivals, planArrivals } from "./plan_arrivals.ts"
import { planRemovals, type Removal } from "./plan_removals.ts"

export interface TransactionRequest {
  /** Dependencies before their dependants. */
  readonly changes: readonly Change[]
  /** Everything installed now. */
  readonly installed: readonly InstalledPackage[]
  /** New marks, by package. Any other keeps its own, and a new one counts as a dependency. */
  readonly marks: ReadonlyMap<string, Marks>
  readonly settings: Settings
  readonly architecture: string
  /** The version of peipkg, for the journal. */
  readonly version: string
  readonly overwriteUnowned: boolean
  /** Audited with the changes, if they are committed. */
  readonly events?: readonly JournalledEvent[] | undefined
}

/** A transaction that nothing foreseeable can still refuse. It holds for as long as the lock does. */
export interface PreparedTransaction {
  readonly request: TransactionRequest
  readonly intent: Intent
  /** The package that each of the intent's steps is for. */
  readonly stepOwners: readonly string[]
  readonly arrivals: Arrivals
  /** The directories that several of the arriving packages own. */
  readonly shared: ReadonlySet<string>
  readonly descriptors: Descriptors
  /** Modified files that stay although their package no longer has them. */
  readonly kept: readonly Item[]
  /** Modified files that go, with the operator's consent. */
  readonly discarded: readonly Item[]
  readonly effects: readonly PendingEffect[]
  /** The file rows that each changing package has now. */
  readonly rows: ReadonlyMap<string, readonly Item[]>
}

function survey(db: Database, tree: Tree, request: TransactionRequest) {
  const owners = new Ownership(db, request.changes, request.installed)
  const arrivals = planArrivals(tree, owners, request.overwriteUnowned)
  const replaced = arrivals.steps
    .filter(({ step }) => step.action === "replace" && step.old.type === "dir")
    .map(({ step }) => step.path)
  const removals = planRemovals(tree, owners, {
    replaced: new Set(replaced),
    prior: new Set(priorDirectories(db)),
  })
  const foreign = foreignOverrides(owners, arrivals, request.changes)
  return { arrivals, removals, foreign, shared: owners.shared, rows: owners.recorded }
}

function mayRemove(
  modified: readonly Removal[],
  changes: readonly Change[],
): Effect.Effect<boolean, PeipkgError, Authorising> {
  const heading = `remove ${plural(modified.length, "file")} modified since installation:`
  const owners = new Set(modified.map(({ name }) => name))
  return offer({
    kind: "remove-modified",
    detail: [heading, ...modified.map(({ item }) => `  /${item.path}`)].join("\n"),
    packages: changes.filter(({ name }) => owners.has(name)).map(audited),
  })
}

/** Decides every change to the disk and gets every consent. It writes nothing. The lock must be held. */
export const prepareTransaction: (
  request: TransactionRequest,
) => Effect.Effect<PreparedTransaction, PeipkgError, Root | Authorising> = Effect.fn(
  "prepareTransaction",
)(function* (request: TransactionRequest) {
  const [store, { changes }] = [yield* Root, request]
  const tree = yield* holding(() => new Tree(store.sys, store.root))
  const { arrivals, removals, foreign, shared, rows } = yield* query((db) =>
    survey(db, tree, request),
  )
  const { modified, mounted } = removals
  const consented = modified.length > 0 && (yield* mayRemove(modified, changes))
  const descriptors = yield* approveOverrides(store, tree, arrivals, foreign, request)

  const owned = [...arrivals.steps, ...removals.unmodified, ...(consented ? modified : [])]
  const steps = owned.map(({ step }) => step)
  yield* attempt(() => checkRoom(tree, steps))
  const intent: Intent = {
    token: randomBytes(4).toString("hex"),
    steps,
    descriptors: yield* attempt(() =>
      arrivals.redescribed.map((path) => ({ path, old: descriptorAt(tree, path) })),
    ),
    prune: removals.prune,
    events: [...eventsOf(changes, audited), ...(request.events ?? [])],
  }
  const changed = steps.flatMap((step) => [
    ...(step.action === "remove" ? [] : step.incoming),
    ...(step.action === "create" ? [] : (step.shipped ?? [])),
  ])
  const declared = changes.flatMap(
    ({ from, to }) => (to?.contents.manifest ?? from)?.side_effects ?? [],
  )
  const items = modified.map(({ item }) => item)
  return {
    request,
    intent,
    stepOwners: owned.map(({ name }) => name),
    arrivals,
    shared,
    descriptors,
    kept: [...(consented ? [] : items), ...mounted],
    discarded: consented ? items : [],
    effects: effectsOf(declared, changed),
    rows,
  }
}, Effect.scoped)
