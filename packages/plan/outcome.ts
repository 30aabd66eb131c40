import type { TransactionReport } from "@peipkg/install"
import type { Plan } from "./plan.ts"

export interface Outcome extends Omit<TransactionReport, "txn_id"> {
  /** `null` if no transaction ran: there was nothing to do, or only marks, or only downloads. */
  readonly txn_id: number | null
  readonly plan: Plan
}

export function withoutTransaction(plan: Plan): Outcome {
  return {
    txn_id: null,
    edited: [],
    absent: [],
    kept: [],
    discarded: [],
    set_aside: [],
    overrides: [],
    side_effects: [],
    plan,
  }
}
