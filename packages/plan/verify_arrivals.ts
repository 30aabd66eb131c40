import { authorise, warn } from "@peipkg/audit"
import { labelOf } from "@peipkg/format"
import { obtainPackages } from "@peipkg/index"
import { type ExpectedPackage, type PackageFile, verifyPackages } from "@peipkg/install"
import { filesOf, type Store } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import * as Effect from "effect/Effect"
import { admitContents, checkProvenance } from "./admission/mod.ts"
import { approve } from "./approve.ts"
import type { WorkingPlan } from "./draft_plan.ts"
import { checkSameContent } from "./repair.ts"
import { type Arrival, isArrival } from "./step.ts"

function expectationOf(store: Store, step: Arrival, file: PackageFile): ExpectedPackage {
  const { action, name, from, to } = step
  return {
    label: labelOf(to),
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

/**
 * Downloads and verifies every arriving package, and asks whatever their contents add to the plan.
 * Gives the packages by name, and the plan with the licence and farm that each really has.
 */
export const verifyArrivals = Effect.fn("verifyArrivals")(function* (
  { plan: shown, steps, settings }: WorkingPlan,
  keep: boolean,
) {
  const store = yield* Root
  const arrivals = steps.filter(isArrival)
  const wanted = arrivals.flatMap(({ to }) => (to.listed && !to.file ? [to.listed] : []))
  const obtained = yield* obtainPackages(wanted, settings.parallel_downloads, { keep })
  const downloads = new Map(wanted.map(({ entry }, index) => [entry.name, obtained[index]]))
  const expected = arrivals.flatMap((step) => {
    const file = step.to.file ?? downloads.get(step.name)
    return file ? [expectationOf(store, step, file)] : []
  })
  const packages = yield* verifyPackages(store.sys, expected, settings)
  const verified = new Map(packages.map((each) => [each.contents.manifest.name, each]))

  // An index may leave these out, which must not hide them from a site's policy.
  const operations = shown.operations.map((operation) => {
    const manifest = verified.get(operation.name)?.contents.manifest
    const { license, farm_id } = operation
    if (!manifest || (manifest.license === license && manifest.build.farm_id === farm_id))
      return operation
    return { ...operation, license: manifest.license, farm_id: manifest.build.farm_id }
  })
  const plan = { ...shown, operations }
  if (operations.some((each, index) => each !== shown.operations[index])) yield* approve(plan)

  const unsigned = arrivals.filter(({ name }) => !verified.get(name)?.contents.envelope)
  for (const act of admitContents(unsigned)) yield* authorise(act)
  for (const { to } of unsigned) yield* warn("unsigned", `${labelOf(to)} is unsigned`)
  return { plan, verified }
})
