import type { Choice, Clash, Goal } from "./goal.ts"

/** What ruled a choice out. */
export type Obstacle =
  | { readonly kind: "barred" }
  | { readonly kind: "taken"; readonly by: Choice }
  | { readonly kind: "clash"; readonly clash: Clash }
  | Failure

/** The proof that a goal cannot be met while every choice in `blame` stands. */
export interface Failure {
  readonly kind: "failure"
  readonly goal: Goal
  /** One for each of the goal's choices. */
  readonly obstacles: readonly Obstacle[]
  readonly blame: ReadonlySet<Choice>
}

/** A choice, the goal it was made for, and what ruled out that goal's better choices. */
export interface Decision {
  readonly choice: Choice
  readonly goal: Goal
  readonly obstacles: readonly Obstacle[]
}

export interface Solution {
  readonly kind: "solution"
  /** By name, each after its causes. An installed package that is not here stays. */
  readonly decisions: ReadonlyMap<string, Decision>
  /** The new packages, dependencies first. */
  readonly additions: readonly Choice[]
  /** What last ruled out the best choice of an optional goal that was given up. */
  readonly forgone: ReadonlyMap<Choice, Obstacle>
}
