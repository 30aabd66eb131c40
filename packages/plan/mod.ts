/**
 * From a request to a transaction: where each package comes from, which consents it needs, and the
 * steps that carry the plan out. Every route to a change passes through here.
 *
 * @module
 */
export { apply, type ApplyOptions, change, type ChangeOptions, plan } from "./change.ts"
export { type Draft, draftPlan } from "./draft_plan.ts"
export type { Outcome } from "./outcome.ts"
export { type Situation, situationOf } from "./situation.ts"
export { mergeRings, requireSigner, ringOfFiles } from "./sources.ts"
export type { Plan, PlannedOperation } from "./plan.ts"
export { isFile, type LockedBuild, type Request, type Selection } from "./request.ts"
export { resolveRequest } from "./resolve_request.ts"
export { checkSignature, checkProvenance, type Source } from "./source.ts"
