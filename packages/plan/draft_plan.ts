import type { ElevatedAct } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import type { InstalledPackage, Marks, Settings } from "@peipkg/store"
import * as Effect from "effect/Effect"
import { approve } from "./approve.ts"
import type { Operation } from "./call.ts"
import type { Plan } from "./plan.ts"
import { readRequest, type Selection } from "./request.ts"
import { resolveRequest } from "./resolve_request.ts"
import { situationOf } from "./situation.ts"
import { describeStep, type Step } from "./step.ts"

/** A plan, with the verified state that it was made from. */
export interface WorkingPlan {
  readonly plan: Plan
  readonly steps: readonly Step[]
  /** The acts that a system file has consented to by naming their packages. They are still audited. */
  readonly granted: readonly ElevatedAct[]
  readonly marks: ReadonlyMap<string, Marks>
  readonly installed: readonly InstalledPackage[]
  readonly settings: Settings
}

/** Works a request out against the root as it is now, and has the site approve the result. */
export const draftPlan: (request: unknown, selection?: Selection) => Operation<WorkingPlan> =
  Effect.fn("draftPlan")(function* (given: unknown, selection?: Selection) {
    const request = yield* attempt(() => readRequest(given))
    const situation = yield* situationOf(request.undo, selection?.architecture)
    const { installed, settings, architecture, reversal } = situation
    const { steps, marks, requires, ...remarks } = yield* resolveRequest(
      request,
      situation,
      selection,
    )

    const declared = new Set(steps.flatMap(({ name, to }) => (to && "declared" in to ? name : [])))
    const isGranted = ({ kind, packages = [] }: ElevatedAct): boolean =>
      kind === "unindexed" && packages.every(({ name }) => declared.has(name))
    const operations = steps.map(describeStep)
    const plan: Plan = {
      schema_version: 1,
      request: reversal ? { ...request, undo: reversal.id } : request,
      architecture,
      operations,
      marks: installed.flatMap(({ name, explicit }) => {
        const after = marks.get(name)
        return after && after.explicit !== explicit ? [{ name, ...after }] : []
      }),
      requires: requires.filter((act) => !isGranted(act)),
      ...remarks,
      size_compressed: operations.reduce((sum, each) => sum + each.size_compressed, 0),
      size_change: operations.reduce((sum, each) => sum + each.size_change, 0),
    }
    yield* approve(plan)
    return { plan, steps, granted: requires.filter(isGranted), marks, installed, settings }
  })
