import type { ElevatedAct } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { labelOf } from "@peipkg/format"
import { type InstalledPackage, type Marks, type Settings } from "@peipkg/store"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { SdkError } from "./errors.ts"
import { approve } from "./approve.ts"
import type { Plan } from "./plan.ts"
import { auditedOf, describeStep, isArrival, type Step } from "./step.ts"
import { repairSteps } from "./repair.ts"
import { readRequest, type Selection } from "./request.ts"
import { type Resolved, resolveRequest } from "./resolve_request.ts"
import { situationOf } from "./situation.ts"

/** PSD-009 §7.3.4. A package that a rename replaces is not lost, so it does not count. */
function guardCritical(steps: readonly Step[], { critical_packages }: Settings): void {
  const replaced = steps.filter(isArrival).flatMap(({ replaces = [] }) => replaces)
  const lost = steps.find(
    ({ action, name }) =>
      action === "remove" && critical_packages.includes(name) && !replaced.includes(name),
  )
  if (lost !== undefined)
    throw new SdkError(
      "critical-package",
      `${lost.name} is critical to the system, and would be removed`,
    )
}

export function unsignedAct(steps: readonly Step[]): ElevatedAct[] {
  const detail = `install unsigned content: ${steps.map(({ to }) => labelOf(to!)).join(", ")}`
  return steps.length === 0 ? [] : [{ kind: "unsigned", detail, packages: steps.map(auditedOf) }]
}

/** A package is unsigned content if no anchor vouches for its index, whatever its own signature. */
export function hasUnsignedIndex({ action, to }: Step): boolean {
  const anchorless = to?.vouching.repository?.file.trust_anchors.length === 0
  return action !== "repair" && (anchorless || to?.listed?.listing.authentic === false)
}

/** A plan, with the verified state that it was made from. */
export interface Draft {
  readonly plan: Plan
  readonly steps: readonly Step[]
  readonly marks: ReadonlyMap<string, Marks>
  readonly installed: readonly InstalledPackage[]
  readonly settings: Settings
}

/** Works a request out against the root as it is now. */
export function draftPlan(given: unknown, _selection?: Selection): Operation<Draft> {
  return Effect.gen(function* () {
    const request = yield* attempt(() => readRequest(given))
    const situation = yield* situationOf(request.undo)
    const { installed, settings, architecture, reversal } = situation
    const { steps, marks, requires, suggestions }: Resolved = request.repair
      ? {
          steps: yield* repairSteps(request.repair, installed, settings, architecture),
          marks: new Map(),
          requires: [],
          suggestions: [],
        }
      : yield* resolveRequest(request, situation)
    if (request.allow_critical !== true) yield* attempt(() => guardCritical(steps, settings))

    const operations = steps.map(describeStep)
    const remarked = installed.filter(
      ({ name, explicit }) => explicit !== (marks.get(name)?.explicit ?? explicit),
    )
    const plan: Plan = {
      schema_version: 1,
      request: reversal ? { ...request, undo: reversal.id } : request,
      architecture,
      operations,
      marks: remarked.map(({ name }) => ({ name, ...marks.get(name)! })),
      requires: [...requires, ...unsignedAct(steps.filter(hasUnsignedIndex))],
      suggestions,
      kept_back: [],
      unrepaired: [],
      size_compressed: operations.reduce((sum, each) => sum + each.size_compressed, 0),
      size_change: operations.reduce((sum, each) => sum + each.size_change, 0),
    }
    yield* approve(plan)
    return { plan, steps, marks, installed, settings }
  })
}
