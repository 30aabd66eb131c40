import { authorise, warn } from "@peipkg/audit"
import { labelOf } from "@peipkg/format"
import { obtainPackages, type Wanted } from "@peipkg/index"
import {
  type ExpectedPackage,
  type PackageFile,
  type VerifiedPackage,
  verifyPackages,
} from "@peipkg/install"
import { filesOf, type Settings, type Store } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { admitContents, checkProvenance } from "../admission/mod.ts"
import { approve } from "../approve.ts"
import type { Operation } from "../call.ts"
import type { WorkingPlan } from "../draft_plan.ts"
import type { Unrepaired } from "../plan.ts"
import { checkSameContent, sift } from "../repair.ts"
import { isRepair } from "../request.ts"
import type { Source } from "../source.ts"
import { type Arrival, hasPredecessor, isArrival } from "../step.ts"

function expectationOf(
  store: Store,
  step: Arrival,
  file: ExpectedPackage["file"],
): ExpectedPackage {
  const { action, name, from, to } = step
  return {
    label: labelOf(to),
    name,
    file,
    hash: to.hash,
    size_compressed: to.size_compressed,
    size_installed: to.size_installed,
    mostlyInstalled: from !== undefined,
    checkProvenance(contents) {
      const provenance = checkProvenance(to, contents)
      if (action === "repair")
        checkSameContent(
          store.read((db) => filesOf(db, name)),
          contents,
        )
      return provenance
    },
  }
}

/** Each package is verified as soon as it is there. A failure of either kind stops the rest. */
function fetchAndVerify(
  arrivals: readonly Arrival[],
  settings: Settings,
  keep: boolean,
): Operation<VerifiedPackage[]> {
  return Effect.gen(function* () {
    const store = yield* Root
    const downloads: { wanted: Wanted; arrive: (file: PackageFile) => void }[] = []
    const fileOf = ({ listed, file }: Source): ExpectedPackage["file"] =>
      listed === undefined
        ? file
        : (file ?? new Promise((arrive) => downloads.push({ wanted: listed, arrive })))
    const expected = arrivals.map((step) => expectationOf(store, step, fileOf(step.to)))
    const obtaining = obtainPackages(
      downloads.map(({ wanted }) => wanted),
      settings.parallel_downloads,
      { keep, onObtained: (file, index) => downloads[index]?.arrive(file) },
    )
    const verifying = verifyPackages(store.sys, expected, settings)
    const [, verified] = yield* Effect.all([obtaining, verifying], { concurrency: 2 })
    return verified
  })
}

/** A change needs all its packages. A repair goes on with those that can be had. */
function gather(
  { plan, steps, settings }: WorkingPlan,
  keep: boolean,
): Operation<{ done: VerifiedPackage[]; unrepaired: Unrepaired[] }> {
  const arrivals = steps.filter(isArrival)
  const all = Effect.map(fetchAndVerify(arrivals, settings, keep), (done) => ({
    done,
    unrepaired: [],
  }))
  if (!isRepair(plan.request)) return all
  const each = sift(
    arrivals.filter(hasPredecessor),
    (step) => fetchAndVerify([step], settings, keep),
    plan.mends.length,
  )
  return Effect.catch(all, () =>
    Effect.map(each, (sifted) => ({ ...sifted, done: sifted.done.flat() })),
  )
}

/**
 * Downloads and verifies every arriving package, and asks whatever their contents add to the plan.
 * Gives the packages by name, and the steps and the plan as they have proved to be.
 */
export const verifyArrivals = Effect.fn("verifyArrivals")(function* (
  working: WorkingPlan,
  keep: boolean,
) {
  const { done, unrepaired } = yield* gather(working, keep)
  const verified = new Map(done.map((each) => [each.contents.manifest.name, each]))
  const failed = new Set(unrepaired.map(({ name }) => name))
  const steps = working.steps.filter(({ name }) => !failed.has(name))

  const shown = working.plan.operations.filter(({ name }) => !failed.has(name))
  const operations = shown.map((operation) => {
    const manifest = verified.get(operation.name)?.contents.manifest
    const [license, farm_id] = [manifest?.license, manifest?.build.farm_id]
    if (license === undefined || farm_id === undefined) return operation
    return license === operation.license && farm_id === operation.farm_id
      ? operation
      : { ...operation, license, farm_id }
  })
  const plan = {
    ...working.plan,
    operations,
    unrepaired: [...working.plan.unrepaired, ...unrepaired],
  }
  // An index may leave out a licence or a farm, which must not hide it from a site's policy.
  if (operations.some((each, index) => each !== shown[index])) yield* approve(plan)

  const unsigned = steps
    .filter(isArrival)
    .filter(({ name }) => !verified.get(name)?.contents.envelope)
  for (const act of admitContents(unsigned)) yield* authorise(act)
  for (const { to } of unsigned) yield* warn("unsigned", `${labelOf(to)} is unsigned`)
  return { plan, steps, verified }
})
