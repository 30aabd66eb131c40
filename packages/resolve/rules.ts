import type { Relation } from "@peipkg/format"
import { remember } from "./collections.ts"
import { adds, type Choice, type Goal, type Purpose } from "./goal.ts"
import { is, supersedes } from "./matching.ts"
import type { Candidate } from "./types.ts"
import type { Universe } from "./universe.ts"

/**
 * The goals that follow from each choice. Only changes have consequences, so whatever is already
 * broken among the packages that stay is left alone.
 *
 * - A new package has its dependencies met. A drastic choice may meet one only if the request
 *   installs something: upgrading never goes backwards or to a less trusted repository.
 * - An installed package that it conflicts with or replaces makes way.
 * - When an upgrade replaces a package, every successor comes that can.
 * - An installed package that loses a dependency makes way, or gets another provider.
 * - To make way is to be upgraded, replaced or, under `cascade`, removed. It is also to be
 *   downgraded when the request is itself a downgrade, so that a family can go back together.
 */
export class Rules {
  readonly #universe: Universe
  readonly #installing: boolean
  readonly #downgrading: boolean
  readonly #goals = new Map<Choice, Goal[]>()

  constructor(universe: Universe) {
    const { install = [], exact = [], reinstall = [] } = universe.request
    this.#universe = universe
    this.#installing = install.length + exact.length + reinstall.length > 0
    this.#downgrading = exact.some(({ name }) =>
      universe.named(name).some(({ action }) => action === "downgrade"),
    )
  }

  goalsOf(choice: Choice): Goal[] {
    if (choice.action === "keep") return []
    return remember(this.#goals, choice, () => {
      const old = this.#universe.installed.get(choice.name)
      return [
        ...(adds(choice) ? this.#arriving(choice) : this.#leaving(choice)),
        ...(old === undefined ? [] : this.#dependants(choice, old)),
      ]
    })
  }

  #arriving(choice: Choice): Goal[] {
    const universe = this.#universe
    const { pkg } = choice
    const replaced = pkg.replaces.flatMap((relation) => this.#replaced(choice, relation))
    const conflicts = universe
      .clashes(choice)
      .filter(({ other }) => other.action === "keep")
      .map((clash) => this.#makeWay({ kind: "conflict", subject: clash.other.pkg, clash }, choice))
    const dependencies = pkg.dependencies.map((relation): Goal => ({
      purpose: { kind: "dependency", subject: pkg, relation },
      causes: [choice],
      choices: universe.satisfiers(relation, pkg.repo),
      insistent: this.#installing,
    }))
    return [...replaced, ...conflicts, ...dependencies]
  }

  /** The replaced package goes, unless it is upgraded past the versions that are replaced. */
  #replaced(choice: Choice, relation: Relation): Goal[] {
    const subject = this.#universe.installed.get(relation.name)
    if (subject === undefined || subject.name === choice.name || !is(subject, relation)) return []
    const goal = this.#makeWay({ kind: "replaced", subject }, choice)
    const beyond = goal.choices.filter((other) => adds(other) && !is(other.pkg, relation))
    const removal = this.#universe.removal(subject)
    const choices = this.#universe.upgrading(subject.name)
      ? [...beyond, removal]
      : [removal, ...beyond]
    return [{ ...goal, choices }]
  }

  #leaving(choice: Choice): Goal[] {
    const universe = this.#universe
    const subject = choice.pkg
    if (universe.removing.has(subject.name)) {
      return universe
        .installedReplacers(subject)
        .map((replacer) => this.#makeWay({ kind: "replacer", subject: replacer }, choice))
    }
    const choices = universe.successors(subject)
    const goal: Goal = { purpose: { kind: "successor", subject }, causes: [choice], choices }
    const split =
      !this.#installing || universe.upgrading(subject.name) ? this.#split(goal, subject) : []
    return universe.request.cascade ? split : [goal, ...split]
  }

  /** A goal for each successor, except those less trusted than both the package and its best one. */
  #split(goal: Goal, subject: Candidate): Goal[] {
    const current = goal.choices.filter(
      ({ pkg, drastic }) =>
        !drastic && !pkg.archived && this.#universe.runsHere(pkg) && !supersedes(subject, pkg),
    )
    const best = Math.min(...current.map(({ pkg }) => pkg.priority))
    const floor = subject.repo === null ? best : Math.max(best, subject.priority)
    const heirs = Map.groupBy(
      current.filter(({ pkg }) => pkg.priority <= floor),
      ({ name }) => name,
    )
    return [...heirs.values()].map((choices) => ({ ...goal, choices, optional: true }))
  }

  #dependants(choice: Choice, old: Candidate): Goal[] {
    const universe = this.#universe
    return universe.dependants(old).flatMap(([subject, relation]) => {
      const satisfiers = universe.satisfiers(relation, subject.repo)
      universe.spend(satisfiers.length)
      if (satisfiers.includes(choice)) return []
      const others = satisfiers.filter(({ name }) => name !== choice.name)
      const goal = this.#makeWay({ kind: "dependant", subject, relation }, choice)
      const mild = ({ action, drastic }: Choice): boolean => action !== "remove" && !drastic
      const choices = new Set([
        ...others.filter(({ action }) => action === "keep"),
        ...goal.choices.filter(mild),
        ...others.filter(mild),
        ...goal.choices,
        ...others,
      ])
      return [{ ...goal, choices: [...choices] }]
    })
  }

  #makeWay(purpose: Purpose & { subject: Candidate }, cause: Choice): Goal {
    const universe = this.#universe
    const { name, repo } = purpose.subject
    const versions = universe.ranked(universe.named(name).filter(adds), name, repo)
    const choices = [...versions, universe.removal(purpose.subject)]
    universe.spend(30)
    return { purpose, causes: [cause], choices, insistent: this.#downgrading }
  }
}
