/**
 * Planning and changing, as the SDK offers them.
 *
 * @module
 */
import * as Schema from "effect/Schema"
import * as changes from "./change.ts"
import { operation, plainOperation } from "./operation.ts"
import type { SavedPlan } from "./plan.ts"
import type { Request } from "./request.ts"

// Requests and plans are checked where they are read, so that a refusal is audited under their own codes.
export const plan = plainOperation({ request: Schema.Unknown }, (request: Request) =>
  changes.plan(request),
)

export const change = operation(
  { request: Schema.Unknown, options: changes.ChangeOptions },
  (request: Request, options?: changes.ChangeOptions) => changes.change(request, options),
)

export const apply = operation(
  { plan: Schema.Unknown, options: changes.ApplyOptions },
  (plan: SavedPlan, options?: changes.ApplyOptions) => changes.apply(plan, options),
)
