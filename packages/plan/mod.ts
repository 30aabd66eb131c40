/**
 * From a request to a transaction. A route proposes steps (`propose/`, `repair.ts`);
 * `admission/` says whether they are allowed and with which consents; the site approves the plan; and
 * `apply/` carries it out.
 *
 * @module
 */
export { checkProvenance, checkSignature } from "./admission/mod.ts"
export { ApplyOptions, change, ChangeOptions, plan } from "./change.ts"
export { draftPlan } from "./draft_plan.ts"
export { type Outcome, withoutTransaction } from "./outcome.ts"
export type { Plan, PlannedOperation, SavedPlan } from "./plan.ts"
export { type Request, type Selection } from "./request.ts"
export { resolveRequest } from "./resolve_request.ts"
export { mergeRings, requireSigner, ringOfFiles } from "./rings.ts"
export { situationOf } from "./situation.ts"
export { listedSource, type Source } from "./source.ts"
