import { type Choice, type Goal, permits } from "./goal.ts"

type Stack = { readonly goal: Goal; readonly rest: Stack } | undefined

/** The goals that wait, in tiers. It is never changed in place, so going back costs nothing. */
export type Agenda = readonly Stack[]

const REQUESTED = 0
/** Goals that settle one name go before open ones, which they may happen to meet. */
const FORCED = 1
const OPEN = 2
const REFRESH = 3
/** Goals that the system meets already go last, so that they pin nothing that needs to move. */
const STANDING = 4
const OPTIONAL = 5

export const EMPTY: Agenda = Array.from({ length: OPTIONAL + 1 }, () => undefined)

function tierOf(goal: Goal, undecided: (choice: Choice) => boolean): number {
  if (goal.optional) return OPTIONAL
  if (goal.purpose.kind === "refresh") return REFRESH
  const open = goal.choices.filter((choice) => permits(goal, choice) && undecided(choice))
  if (open.length > 1 && open[0]?.action === "keep") return STANDING
  if (goal.causes.length === 0) return REQUESTED
  return open.every(({ name }) => name === open[0]?.name) ? FORCED : OPEN
}

/** Within a tier, the goals come out in the order given and before any older ones. */
export function push(
  agenda: Agenda,
  goals: readonly Goal[],
  undecided: (choice: Choice) => boolean,
): Agenda {
  const tiers = [...agenda]
  for (const goal of goals.toReversed()) {
    const tier = tierOf(goal, undecided)
    tiers[tier] = { goal, rest: tiers[tier] }
  }
  return tiers
}

export function pop(agenda: Agenda): [Goal, Agenda] | undefined {
  const tier = agenda.findIndex((stack) => stack !== undefined)
  const stack = agenda[tier]
  return stack && [stack.goal, agenda.with(tier, stack.rest)]
}
