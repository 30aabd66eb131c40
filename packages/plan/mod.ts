/**
 * From a request to a transaction: where each package comes from, which consents it needs, and the
 * steps that carry the plan out. Every route to a change passes through here.
 *
 * @module
 */
export {
  apply,
  type ApplyOptions,
  change,
  type ChangeOptions,
  type Outcome,
  plan,
} from "./change.ts"
export { draftPlan, situationOf } from "./draft_plan.ts"
export { mergeRings, requireSigner, ringOfFiles } from "./sources.ts"
export type { Plan, PlannedOperation } from "./plan.ts"
export { isFile, type Request } from "./request.ts"
export { resolveRequest } from "./resolve_request.ts"
export { checkSignature, checkProvenance, type Source } from "./source.ts"
