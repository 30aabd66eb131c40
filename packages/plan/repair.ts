import { attempt } from "@peipkg/errors/effect"
import { labelOf, type PackageContents } from "@peipkg/format"
import {
  checkInstalled,
  checkOwnFiles,
  type FileProblem,
  isMendable,
  sameItem,
} from "@peipkg/install"
import { checkIntegrity, type InstalledPackage, type Item, ownersOf } from "@peipkg/store"
import { query, withStore } from "@peipkg/store/service"
import { plural, quote } from "@peipkg/text"
import { mistake } from "@peipkg/text/schema"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { SdkError } from "./errors.ts"
import type { Unrepaired } from "./plan.ts"
import { openSources, tryEach } from "./repair_sources.ts"
import { isFile, type StoredRequest } from "./request.ts"
import type { Situation } from "./situation.ts"
import { Sources } from "./sources.ts"
import { findInstalled, warnOfOrphans } from "./state.ts"
import type { Arrival } from "./step.ts"

const NEEDS_FILE =
  "Give that file to `peipkg repair`, or replace the package with `peipkg upgrade` or `peipkg reinstall`."

/** The package that owns a file under `etc/`. */
function ownerOfConfiguration(given: string): Operation<{ name: string; path: string }> {
  const path = given.replace(/^(\.?\/)+/, "")
  return query((db) => {
    const [owner] = ownersOf(db, path)
    if (owner === undefined) throw new SdkError("path-not-owned", `no package owns ${quote(given)}`)
    if (owner.type !== "dir" && path.startsWith("etc/")) return { name: owner.name, path }
    const cause = `takes files under /etc, not ${quote(given)}; a plain repair restores any other`
    throw mistake("the request", { path: ["reset"], cause })
  })
}

/**
 * Does what can be done, and fails only if that is nothing. The packages that fail are named, each with
 * the hash that it needs. `others` counts the repairs that go ahead whatever happens to these.
 */
export function sift<Item extends { readonly from: InstalledPackage }, A>(
  items: readonly Item[],
  attemptOne: (item: Item) => Operation<A>,
  others: number = 0,
): Operation<{ done: A[]; unrepaired: Unrepaired[] }> {
  return Effect.flatMap(tryEach(items, attemptOne), ({ done, unrepaired, failure }) => {
    if (failure === undefined || done.length + others > 0)
      return Effect.succeed({ done, unrepaired })
    return Effect.fail(
      failure.code === "version-not-found" ? failure.with({ hint: NEEDS_FILE }) : failure,
    )
  })
}

export interface Repairs {
  /** One for each package that has something to write anew. */
  readonly steps: Arrival[]
  /** What is put right in place, with no package. */
  readonly mends: FileProblem[]
  readonly unrepaired: Unrepaired[]
}

export const planRepair: (request: StoredRequest, situation: Situation) => Operation<Repairs> =
  Effect.fn("planRepair")(function* (
    { repair = [], reset = [] },
    { installed, settings, architecture },
  ) {
    yield* withStore(checkIntegrity)
    const items = repair === "all" ? [] : repair
    const files = yield* Effect.forEach(items.filter(isFile), (path) =>
      new Sources([], settings).installedFile(path, installed),
    )
    const resets = yield* Effect.forEach(reset, ownerOfConfiguration)
    const names = new Set([
      ...items.filter((item) => !isFile(item)),
      ...files.map(({ from }) => from.name),
      ...resets.map(({ name }) => name),
    ])
    const chosen =
      repair === "all"
        ? installed
        : yield* attempt(() => [...names].map((name) => findInstalled(installed, name)))

    const { problems } = yield* checkInstalled(chosen)
    const own = repair === "all" ? yield* withStore((store) => checkOwnFiles(store, problems)) : []
    const mends = [...problems, ...own].filter(isMendable)
    const isDamage = (each: FileProblem): boolean =>
      each.problem === "edited"
        ? resets.some(({ path }) => `/${path}` === each.path)
        : !isMendable(each)
    const damage = Map.groupBy(problems.filter(isDamage), (each) => each.package)
    const damaged = chosen.filter(({ name }) => damage.has(name))
    yield* warnOfOrphans(damaged)

    const sources = yield* Effect.cached(openSources(settings))
    const stepFor = Effect.fn("stepFor")(function* ({ from }: { from: InstalledPackage }) {
      const { name } = from
      const given = files.find((file) => file.from.name === name)?.to
      const to = given ?? (yield* (yield* sources).earlierBuild(from, architecture))
      const paths = damage.get(name) ?? []
      const edited = paths
        .filter(({ problem }) => problem === "edited")
        .map(({ path }) => path.slice(1))
      const why = [
        ...(paths.length > edited.length
          ? [`${plural(paths.length - edited.length, "path")} damaged`]
          : []),
        ...edited.map((path) => `/${path} reset`),
      ].join(", ")
      return { action: "repair", name, from, to, why, reset: edited } satisfies Arrival
    })
    const { done, unrepaired } = yield* sift(
      damaged.map((from) => ({ from })),
      stepFor,
      mends.length,
    )
    return { steps: done, mends, unrepaired }
  })

/** A package used for a repair must hold exactly what was installed. */
export function checkSameContent(
  recorded: readonly Item[],
  { manifest, entries }: PackageContents,
): void {
  const known = new Map(
    recorded.filter(({ type }) => type !== "dir").map((item) => [item.path, item]),
  )
  const own = entries.filter(({ type }) => type !== "dir")
  if (
    own.length === known.size &&
    own.every((entry) => known.has(entry.path) && sameItem(entry, known.get(entry.path)!))
  )
    return
  throw new SdkError(
    "repair-source-differs",
    `the available ${labelOf(manifest)} is not the one that was installed`,
  )
}
