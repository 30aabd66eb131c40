import type { ElevatedAct } from "@peipkg/audit"
import { attempt } from "@peipkg/errors/effect"
import { loadRepositories } from "@peipkg/index"
import type { Marks } from "@peipkg/store"
import * as Effect from "effect/Effect"
import { admit, type Circumstances, type Proposal } from "./admission/mod.ts"
import type { Operation } from "./call.ts"
import type { Plan } from "./plan.ts"
import { proposeChange } from "./propose/propose_change.ts"
import { planRepair, sift } from "./repair.ts"
import { isRepair, type Selection, type StoredRequest } from "./request.ts"
import type { Situation } from "./situation.ts"
import { hasPredecessor, type Step } from "./step.ts"

/** What a plan tells besides its steps. */
type Remarks = Pick<Plan, "suggestions" | "kept_back" | "mends" | "unrepaired"> & {
  readonly marks: ReadonlyMap<string, Marks>
}

export interface Resolved extends Remarks {
  readonly steps: readonly Step[]
  readonly requires: readonly ElevatedAct[]
}

/** A repair leaves out, and names, each package that would be refused. */
const proposeRepair = Effect.fn("proposeRepair")(function* (
  request: StoredRequest,
  situation: Situation,
  circumstances: Circumstances,
) {
  const { steps, mends, unrepaired } = yield* planRepair(request, situation)
  const admitted = yield* sift(
    steps.filter(hasPredecessor),
    (step) =>
      Effect.as(
        attempt(() => admit({ steps: [step] }, circumstances)),
        step,
      ),
    mends.length,
  )
  return {
    steps: admitted.done,
    mends: mends.flatMap(({ problem, ...place }) =>
      problem === "wrong-mode" || problem === "no-descriptor" ? [{ ...place, problem }] : [],
    ),
    unrepaired: [...unrepaired, ...admitted.unrepaired],
  }
})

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
    const critical = request.allow_critical ? [] : situation.settings.critical_packages
    const circumstances = { repositories, critical }
    const proposal: Proposal & Partial<Remarks> = isRepair(request)
      ? yield* proposeRepair(request, situation, circumstances)
      : yield* proposeChange(request, situation, repositories, selection)
    const requires = yield* attempt(() => admit(proposal, circumstances))
    const {
      steps,
      marks = new Map(),
      suggestions = [],
      kept_back = [],
      mends = [],
      unrepaired = [],
    } = proposal
    return { steps, requires, marks, suggestions, kept_back, mends, unrepaired }
  })
}
