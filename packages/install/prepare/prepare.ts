import { randomBytes } from "node:crypto"
import { type Authorising, offer } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import type { Tree } from "@peipkg/linux"
import {
  type InstalledPackage,
  type Item,
  type Marks,
  ownersOf,
  type PendingEffect,
  type Settings,
  type Store,
} from "@peipkg/store"
import { plural } from "@peipkg/text"
import * as Effect from "effect/Effect"
import { checkRoom } from "./filesystems.ts"
import type { Intent } from "../intent.ts"
import { eventsFor } from "../commit/records.ts"
import { approveOverrides, type Descriptors } from "./overrides.ts"
import { type Change, Ownership } from "./ownership.ts"
import { type FilePlan, planFiles } from "./plan_files.ts"
import { descriptorAt } from "../recover/revert.ts"
import { effectsOf } from "../commit/side_effects.ts"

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
}

/** A transaction that nothing foreseeable can still refuse. */
export interface Prepared {
  readonly intent: Intent
  readonly plan: FilePlan
  readonly descriptors: Descriptors
  /** Modified files that stay although their package no longer has them. */
  readonly kept: readonly Item[]
  readonly effects: readonly PendingEffect[]
  /** The file rows of each package that changes. The lock keeps them true until the commit. */
  readonly rows: ReadonlyMap<string, readonly Item[]>
}

/** Decides every change to the disk and gets every consent, before anything is written. */
export function prepare(
  store: Store,
  tree: Tree,
  request: TransactionRequest,
): Effect.Effect<Prepared, PeipkgError, Authorising> {
  return Effect.gen(function* () {
    const { changes, installed } = request
    const [plan, leaving, rows] = yield* attempt(() =>
      store.read((db) => {
        const owners = new Ownership(db, changes, installed)
        const plan = planFiles(tree, owners, request.overwriteUnowned)
        return [plan, owners.leaving, owners.recorded] as const
      }),
    )

    let kept = plan.modified.map(({ item }) => item)
    if (kept.length > 0) {
      const heading = `remove ${plural(kept.length, "file")} modified since installation:`
      const detail = [heading, ...kept.map(({ path }) => `  /${path}`)].join("\n")
      const owners = yield* attempt(() =>
        store.read(
          (db) => new Set(kept.flatMap(({ path }) => ownersOf(db, path).map(({ name }) => name))),
        ),
      )
      const packages = installed
        .filter(({ name }) => owners.has(name))
        .map(({ name, version, architecture, repo }) => ({
          name,
          version,
          architecture,
          repo: repo ?? "",
        }))
      if (yield* offer({ kind: "remove-modified", detail, packages })) {
        for (const { step } of plan.modified) plan.steps.push(step)
        kept = []
      }
    }
    const descriptors = yield* approveOverrides(store, tree, plan, request)

    return yield* attempt(() => {
      checkRoom(tree, plan)
      const intent: Intent = {
        token: randomBytes(4).toString("hex"),
        steps: plan.steps,
        descriptors: plan.redescribed.map(({ path }) => ({ path, old: descriptorAt(tree, path) })),
        prune: plan.prune,
        events: eventsFor(changes),
      }
      const gone = plan.steps.flatMap((step) => [
        step.path,
        ...(step.action === "replace" ? step.outgoing : []),
      ])
      const changed = [
        ...Array.from(plan.writes.values(), ({ entry }) => entry),
        ...gone.flatMap((path) => leaving.get(path) ?? []),
      ]
      const declared = changes.flatMap(
        ({ from, to }) => (to?.contents.manifest ?? from!).side_effects,
      )
      return { intent, plan, descriptors, kept, rows, effects: effectsOf(declared, changed) }
    })
  })
}
