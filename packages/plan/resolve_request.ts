import type { ElevatedAct } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { loadRepositories } from "@peipkg/index"
import type { Marks } from "@peipkg/store"
import * as Effect from "effect/Effect"
import { admit, type Proposal } from "./admission/mod.ts"
import type { Operation } from "./call.ts"
import type { Plan } from "./plan.ts"
import { proposeChange } from "./propose_change.ts"
import { repairSteps } from "./repair.ts"
import { isRepair, type Selection, type StoredRequest } from "./request.ts"
import type { Situation } from "./situation.ts"
import type { Step } from "./step.ts"

/** What a plan tells besides its steps. */
type Remarks = Pick<Plan, "suggestions" | "kept_back" | "unrepaired"> & {
  readonly marks: ReadonlyMap<string, Marks>
}

export interface Resolved extends Remarks {
  readonly steps: readonly Step[]
  readonly requires: readonly ElevatedAct[]
}

/** The only way from a request to steps, so that no route passes admission by. */
export function resolveRequest(
  request: StoredRequest,
  situation: Situation,
  selection?: Selection,
): Operation<Resolved> {
  return Effect.gen(function* () {
    // Removing a package must work even when a repository's file is broken. A route that brings
    // one reads them again, and fails.
    const repositories = yield* Effect.orElseSucceed(loadRepositories, () => [])
    const proposal: Proposal & Partial<Remarks> = isRepair(request)
      ? {
          steps: yield* repairSteps(
            request.repair ?? [],
            situation.installed,
            situation.settings,
            situation.architecture,
          ),
        }
      : yield* proposeChange(request, situation, repositories, selection)
    const critical = request.allow_critical ? [] : situation.settings.critical_packages
    const requires = yield* attempt(() => admit(proposal, { repositories, critical }))
    const { steps, marks = new Map(), suggestions = [], kept_back = [], unrepaired = [] } = proposal
    return { steps, requires, marks, suggestions, kept_back, unrepaired }
  })
}
