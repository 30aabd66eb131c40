/**
 * Making a lost database again. The root's record says which builds were installed, and each one's
 * package file says what it holds. No installed file is read or changed.
 *
 * @module
 */
import { authorise, record, warn } from "@peipkg/audit"
import { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { checkIntegrity, type Store } from "@peipkg/store"
import {
  readRecord,
  RebuildingStore,
  type RecordedBuild,
  transactionsSince,
} from "@peipkg/store/rebuild"
import { locked, Root, withStore } from "@peipkg/store/service"
import { plural } from "@peipkg/text"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { call, type Operation } from "./call.ts"
import { options } from "./operation.ts"
import { recoverBuilds } from "./rebuild_builds.ts"
import { findInstalled, requireSystem } from "./state.ts"
import { audited } from "./step.ts"

export const RebuildOptions = options({
  /** Package files to use, for builds that neither the cache nor a repository has. */
  files: Schema.optional(Schema.Array(Schema.String)),
  /** Packages to forget, whose builds are nowhere to be had. Their files stay, and belong to none. */
  without: Schema.optional(Schema.Array(Schema.String)),
  /** Finds and checks every package, but leaves the database as it is. */
  dryRun: Schema.optional(Schema.Boolean),
})
export type RebuildOptions = typeof RebuildOptions.Type

export interface Rebuilt {
  /** What was wrong with the database; `null` if it is sound, and was left alone. */
  readonly damage: string | null
  readonly packages: readonly Pick<RecordedBuild, "name" | "version" | "hash">[]
  readonly left_out: readonly string[]
  /** Where the damaged file now is, under the root; `null` if there was none to keep. */
  readonly damaged_copy: string | null
}

/** Wraps the search for packages, which runs on a root that has its trust but no packages yet. */
type Around = <A>(finding: Operation<A>) => Operation<A>

function damageOf(store: Store): string | undefined {
  try {
    checkIntegrity(store)
    return undefined
  } catch (error) {
    // A bad sector is `database-failed`.
    const codes: readonly string[] = ["database-damaged", "database-failed"]
    if (error instanceof PeipkgError && codes.includes(error.code)) return error.message
    throw error
  }
}

const rebuildLocked = Effect.fn("rebuild")(function* (given: RebuildOptions, around: Around) {
  const { files = [], without = [], dryRun = false } = given
  const damage = yield* withStore(damageOf)
  if (damage === undefined) return { damage: null, packages: [], left_out: [], damaged_copy: null }

  const recorded = yield* withStore(readRecord)
  const left_out = yield* attempt(() =>
    without.map((name) => findInstalled(recorded.packages, name).name),
  )
  const wanted = recorded.packages.filter(({ name }) => !left_out.includes(name))
  const forgetting = left_out.length === 0 ? "" : `, forgetting ${left_out.join(", ")}`
  const summary = `${plural(wanted.length, "package")}${forgetting}`
  const missed = yield* withStore((store) => transactionsSince(store, recorded))
  if (missed > 0)
    yield* warn(
      "record-behind",
      `the record lacks ${plural(missed, "transaction")} of an earlier release, which /var/log/peipkg/audit.jsonl lists; repeat those changes after the rebuild, or a repair will put back the older files`,
    )
  if (!dryRun)
    yield* authorise({
      kind: "recovery",
      detail: `${damage}; make it again with ${summary}, and no history`,
    })

  const store = yield* Effect.acquireRelease(
    withStore((lost) => new RebuildingStore(lost, recorded)),
    (each) => Effect.sync(() => each[Symbol.dispose]()),
  )
  const builds = yield* Effect.provideService(around(recoverBuilds(wanted, files)), Root, store)
  const packages = builds.map(({ name, version, hash }) => ({ name, version, hash }))
  if (dryRun) return { damage, packages, left_out, damaged_copy: null }

  const now = yield* Clock.currentTimeMillis
  const reason = `database rebuilt with ${summary}`
  const { kept } = yield* attempt(() => store.finish(builds, now)).pipe(
    Effect.tap(({ id }) =>
      record("peipkg.recovery", { txn_id: id, packages: builds.map(audited), reason }),
    ),
    Effect.uninterruptible,
  )
  return { damage, packages, left_out, damaged_copy: kept ?? null }
})

export function rebuild(
  given: RebuildOptions = {},
  around: Around = (finding) => finding,
): Operation<Rebuilt> {
  return call(
    given,
    Effect.andThen(requireSystem, locked(Effect.scoped(rebuildLocked(given, around)))),
  )
}
