import type { Relation } from "@peipkg/format"
import type { Candidate } from "./types.ts"

/** One fate for one name. Each exists once, so choices compare by identity. */
export interface Choice {
  readonly action: "keep" | "install" | "upgrade" | "downgrade" | "reinstall" | "remove"
  readonly name: string
  /** For `keep` and `remove`, the installed package. */
  readonly pkg: Candidate
  /** Why it is never made. */
  readonly barred?: "held" | "foreign" | "unavailable" | "needs-cascade" | undefined
  /** Why it is made only where a goal is {@link Goal.insistent}. */
  readonly drastic?: "older" | "less-trusted" | undefined
}

/** Why a goal exists. */
export type Purpose =
  | { readonly kind: "install"; readonly relation: Relation }
  | { readonly kind: "exact" | "upgrade" | "remove"; readonly subject: Candidate }
  /** Upgrade if possible. Any fate meets it. */
  | { readonly kind: "refresh"; readonly subject: Candidate }
  /** `subject` is new and needs `relation`. */
  | { readonly kind: "dependency"; readonly subject: Candidate; readonly relation: Relation }
  /** `subject` is installed, and loses what met `relation`. */
  | { readonly kind: "dependant"; readonly subject: Candidate; readonly relation: Relation }
  /** `subject` is installed and cannot stay beside the cause. */
  | { readonly kind: "conflict"; readonly subject: Candidate; readonly clash: Clash }
  /** The cause replaces `subject`. */
  | { readonly kind: "replaced"; readonly subject: Candidate }
  /** `subject` may go only if something replaces it. */
  | { readonly kind: "successor"; readonly subject: Candidate }
  /** `subject` replaces a package whose removal was requested (PSD-009 §7.3.1). */
  | { readonly kind: "replacer"; readonly subject: Candidate }
  /** The causes wait for one another, so one of them needs another provider. */
  | { readonly kind: "cycle"; readonly cycle: readonly string[] }

/** Once all its causes are chosen, one of a goal's choices must be too. */
export interface Goal {
  readonly purpose: Purpose
  readonly causes: readonly Choice[]
  /** Best first. */
  readonly choices: readonly Choice[]
  /** Whether it justifies a {@link Choice.drastic} choice. */
  readonly insistent?: boolean
  /** Whether it is given up, rather than failing, when none of its choices can be made. */
  readonly optional?: boolean
}

/** `declarer`, one of two packages, conflicts with the other through `relation`. */
export interface Clash {
  readonly other: Choice
  readonly declarer: Candidate
  readonly relation: Relation
}

/** Whether the search may make this choice for the sake of this goal. */
export function permits(goal: Goal, choice: Choice): boolean {
  return choice.barred === undefined && (choice.drastic === undefined || goal.insistent === true)
}

/** Whether the choice brings in a package that is not there now. */
export function adds({ action }: Choice): boolean {
  return action !== "keep" && action !== "remove"
}
