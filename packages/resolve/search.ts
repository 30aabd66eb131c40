import { type Agenda, EMPTY, pop, push } from "./agenda.ts"
import { append } from "./collections.ts"
import { adds, type Choice, type Clash, type Goal, permits } from "./goal.ts"
import { orderAdditions } from "./order.ts"
import { Rules } from "./rules.ts"
import type { Decision, Failure, Obstacle, Solution } from "./solution.ts"
import type { Universe } from "./universe.ts"

interface Attempt {
  readonly goal: Goal
  readonly obstacles: Obstacle[]
  /** The other goals, as they were before any choice was made for this one. */
  readonly agenda: Agenda
}

/** Failures that blame more choices than this seldom recur, and are not worth remembering. */
const MOST_BLAME = 8

/**
 * A depth-first search on its own stack. At a dead end it goes back to the latest choice that is to
 * blame, and remembers the combination so as not to explore it again.
 */
class Search {
  readonly #universe: Universe
  readonly #rules: Rules
  readonly #trail: (Attempt & Decision)[] = []
  readonly #decisions = new Map<string, Decision>()
  readonly #lessons = new Map<Choice, Failure[]>()
  /** The conflicts that new packages have declared so far, by the new package that each hits. */
  readonly #suffered = new Map<Choice, Clash[]>()
  readonly #tried = new Set<Choice>()
  readonly #forgone = new Map<Choice, Obstacle>()
  #agenda = EMPTY

  constructor(universe: Universe) {
    this.#universe = universe
    this.#rules = new Rules(universe)
  }

  run(goals: readonly Goal[]): Solution | Failure {
    this.#schedule(EMPTY, goals)
    for (;;) {
      let goal = this.#nextUnmet()
      if (goal === undefined) {
        const { order, cycles } = orderAdditions(this.#universe, this.#rules, this.#decisions)
        goal = cycles[0]
        if (goal === undefined) {
          return {
            kind: "solution",
            decisions: this.#decisions,
            additions: order,
            forgone: this.#forgone,
          }
        }
        for (const other of cycles.slice(1)) this.#learnIfHopeless(other)
      }
      let failure = this.#advance({ goal, obstacles: [], agenda: this.#agenda })
      while (failure !== undefined) {
        if (failure.blame.size === 0) return failure
        failure = this.#advance(this.#retreat(failure))
      }
    }
  }

  #isChosen(choice: Choice): boolean {
    return this.#decisions.get(choice.name)?.choice === choice
  }

  #schedule(agenda: Agenda, goals: readonly Goal[]): void {
    for (const { choices } of goals) this.#universe.spend(4 + choices.length)
    this.#agenda = push(agenda, goals, ({ name }) => !this.#decisions.has(name))
  }

  #nextUnmet(): Goal | undefined {
    for (let next = pop(this.#agenda); next !== undefined; next = pop(this.#agenda)) {
      const [goal, rest] = next
      this.#agenda = rest
      this.#universe.spend(2 + goal.choices.length)
      if (!goal.choices.some((choice) => this.#isChosen(choice))) return goal
    }
    return undefined
  }

  /** Makes the goal's next possible choice, or proves that there is none. */
  #advance({ goal, obstacles, agenda }: Attempt): Failure | undefined {
    for (let choice; (choice = goal.choices[obstacles.length]);) {
      const obstacle = this.#obstacleTo(choice, goal)
      if (obstacle !== undefined) {
        obstacles.push(obstacle)
        continue
      }
      const decision = { choice, goal, obstacles, agenda }
      this.#universe.spend(12)
      this.#trail.push(decision)
      this.#decisions.set(choice.name, decision)
      this.#noteConflicts(choice)
      this.#schedule(agenda, this.#rules.goalsOf(choice))
      return undefined
    }
    if (!goal.optional)
      return { kind: "failure", goal, obstacles, blame: this.#blame(goal, obstacles) }
    const [[best], [obstacle]] = [goal.choices, obstacles]
    if (best && obstacle) this.#forgone.set(best, obstacle)
    this.#agenda = agenda
    return undefined
  }

  /** Only the declarer knows of a conflict between two new packages, so it leaves word for the other. */
  #noteConflicts(choice: Choice): void {
    if (!adds(choice) || this.#tried.has(choice)) return
    this.#tried.add(choice)
    for (const clash of this.#universe.clashes(choice))
      if (adds(clash.other)) append(this.#suffered, clash.other, { ...clash, other: choice })
  }

  #obstacleTo(choice: Choice, goal: Goal): Obstacle | undefined {
    if (!permits(goal, choice)) return { kind: "barred" }
    const taken = this.#decisions.get(choice.name)
    if (taken !== undefined) return { kind: "taken", by: taken.choice }
    const own = adds(choice) ? this.#universe.clashes(choice) : []
    const clashes = own.concat(this.#suffered.get(choice) ?? [])
    const lessons = this.#lessons.get(choice) ?? []
    this.#universe.spend(4 + clashes.length + 3 * lessons.length)
    const clash = clashes.find(({ other }) => adds(other) && this.#isChosen(other))
    if (clash !== undefined) return { kind: "clash", clash }
    return lessons.find(({ blame }) => {
      for (const other of blame) if (other !== choice && !this.#isChosen(other)) return false
      return true
    })
  }

  #blame(goal: Goal, obstacles: readonly Obstacle[]): Set<Choice> {
    const blame = new Set(goal.causes)
    for (const [i, obstacle] of obstacles.entries()) {
      this.#universe.spend(obstacle.kind === "failure" ? 4 + 2 * obstacle.blame.size : 4)
      if (obstacle.kind === "taken") blame.add(obstacle.by)
      if (obstacle.kind === "clash") blame.add(obstacle.clash.other)
      if (obstacle.kind !== "failure") continue
      for (const other of obstacle.blame) if (other !== goal.choices[i]) blame.add(other)
    }
    return blame
  }

  #learn(failure: Failure): void {
    if (failure.blame.size > MOST_BLAME) return
    for (const choice of failure.blame) append(this.#lessons, choice, failure)
  }

  /** Finding a cycle takes a whole pass, so the next pass must avoid all that this one found. */
  #learnIfHopeless(goal: Goal): void {
    const obstacles = goal.choices.flatMap((choice) =>
      this.#isChosen(choice) ? [] : (this.#obstacleTo(choice, goal) ?? []),
    )
    if (obstacles.length < goal.choices.length) return
    this.#learn({ kind: "failure", goal, obstacles, blame: this.#blame(goal, obstacles) })
  }

  /** Undoes decisions up to the latest that is to blame, and returns its goal to try again. */
  #retreat(failure: Failure): Attempt {
    this.#learn(failure)
    for (;;) {
      const decision = this.#trail.pop()!
      this.#decisions.delete(decision.choice.name)
      if (!failure.blame.has(decision.choice)) continue
      decision.obstacles.push(failure)
      return decision
    }
  }
}

/** The best choices that meet `goals` and all that follows from them, or why there are none. */
export function search(universe: Universe, goals: readonly Goal[]): Solution | Failure {
  return new Search(universe).run(goals)
}
