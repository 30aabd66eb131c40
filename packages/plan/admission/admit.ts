import type { ElevatedAct } from "@peipkg/audit"
import type { Repository } from "@peipkg/index"
import type { Displacement, Spoilage, Substitution } from "@peipkg/resolve"
import { SdkError } from "../errors.ts"
import { auditedOf, isArrival, type Step } from "../step.ts"
import { checkSource, sourceActs } from "./sources.ts"
import { type Origin, type Takeover, takeoversIn } from "./takeovers.ts"

/** What a route would like to do. It has no say in whether that is allowed. */
export interface Proposal {
  readonly steps: readonly Step[]
  readonly displacements?: readonly Displacement[]
  readonly substitutions?: readonly Substitution[]
  /** Where each package that an undo brings back came from before. */
  readonly former?: readonly Origin[] | undefined
  /** What is doubtful about the indexes that the steps were chosen from. */
  readonly doubts?: readonly ElevatedAct[]
  readonly spoiled?: (name: string) => Spoilage | undefined
}

export interface Circumstances {
  /** Every configured repository, enabled or not. */
  readonly repositories: readonly Repository[]
  /** Empty if the operator allows losing them. */
  readonly critical: readonly string[]
}

/** PSD-009 §7.3.4. A package that a rename replaces is not lost, unless it is taken over as well. */
function guardCritical(
  steps: readonly Step[],
  takeovers: readonly Takeover[],
  critical: readonly string[],
): void {
  const replaced = new Set(steps.filter(isArrival).flatMap(({ replaces = [] }) => replaces))
  for (const { action, name } of steps.filter(({ name }) => critical.includes(name))) {
    const takeover = takeovers.find(({ taken }) => taken.includes(name))
    if (takeover !== undefined)
      throw new SdkError(
        "critical-package",
        `${name} is critical to the system, and ${takeover.detail}`,
        {
          hint: `If you mean it, add --allow-critical and --authorise ${takeover.kind}.`,
        },
      )
    if (action === "remove" && !replaced.has(name))
      throw new SdkError(
        "critical-package",
        `${name} is critical to the system, and would be removed`,
      )
  }
}

function downgrades(steps: readonly Step[]): ElevatedAct[] {
  return steps
    .filter(({ action }) => action === "downgrade")
    .map((step) => ({
      kind: "downgrade",
      detail: `${step.name} would go back from ${step.from?.version} to ${step.to?.version}`,
      packages: [auditedOf(step)],
    }))
}

/** The consents that a proposal needs. It throws for what no consent could allow. */
export function admit(
  proposal: Proposal,
  { repositories, critical }: Circumstances,
): ElevatedAct[] {
  const { steps, doubts = [], spoiled } = proposal
  const arrivals = steps.filter(isArrival)
  for (const { to } of arrivals) checkSource(to, spoiled?.(to.name))

  const takeovers = takeoversIn(proposal, repositories)
  guardCritical(steps, takeovers, critical)

  const byName = new Map(steps.map((step) => [step.name, auditedOf(step)]))
  const onlyRemoves = steps.length > 0 && arrivals.length === 0
  return [
    ...(onlyRemoves ? [] : doubts),
    ...sourceActs(arrivals.filter(({ action }) => action !== "repair")),
    ...downgrades(steps),
    ...takeovers.map(({ kind, detail, repo, names }) => ({
      kind,
      detail,
      ...(repo !== null && { repo }),
      packages: names.flatMap((name) => byName.get(name) ?? []),
    })),
  ]
}
