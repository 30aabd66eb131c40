import type { Relation } from "@peipkg/format"
import { budget, type Spend, usualSteps } from "./budget.ts"
import { choicesAmong } from "./choices.ts"
import { remember, sortByName } from "./collections.ts"
import { adds, type Choice, type Clash } from "./goal.ts"
import { meets, namesOf, supersedes } from "./matching.ts"
import { type Mention, mentions, offersOf, withPinned } from "./offers.ts"
import { compareChoices, rank } from "./ranking.ts"
import type { Candidate, Installed, Offers, Request, ResolveInput } from "./types.ts"

/** The steps that judging a package against a relation takes, which is mostly parsing. */
function costOf({ version, provides }: Candidate, { constraint }: Relation): number {
  return 4 + provides.length + (constraint ? 8 + 2 * (constraint.length + version.length) : 0)
}

/** Every choice there is. Only the installed packages are indexed; all else is looked up as needed. */
export class Universe {
  readonly architecture: string
  readonly request: Request
  readonly spend: Spend
  /** In order of name. */
  readonly installed: ReadonlyMap<string, Installed>
  readonly offers: Offers
  readonly removing: ReadonlySet<string>
  readonly upgrading: (name: string) => boolean
  readonly #reinstalling: ReadonlySet<Candidate>
  readonly #present: Offers<Installed>
  readonly #conflicters: Map<string, Mention<Installed>[]>
  #dependants: Map<string, Mention<Installed>[]> | undefined
  readonly #choices = new Map<string, Map<Candidate, Choice>>()
  readonly #removals = new Map<string, Choice>()
  readonly #satisfiers = new Map<string, Choice[]>()
  readonly #clashes = new Map<Choice, Clash[]>()

  constructor({ architecture, installed, available, request, maxSteps }: ResolveInput) {
    const { install = [], exact = [], reinstall = [], upgrade = [], remove } = request
    const [present, upgrades] = [sortByName(installed), new Set(upgrade === "all" ? [] : upgrade)]
    const offers = "named" in available ? available : offersOf(available)
    this.architecture = architecture
    this.request = request
    this.spend = budget(maxSteps ?? usualSteps(present.length + install.length + exact.length))
    this.installed = new Map(present.map((pkg) => [pkg.name, pkg]))
    this.offers = withPinned(offers, [...exact, ...reinstall])
    this.removing = new Set(remove)
    this.upgrading = (name) => upgrade === "all" || upgrades.has(name)
    this.#reinstalling = new Set(reinstall)
    this.#present = offersOf(present)
    this.#conflicters = mentions(present, "conflicts")
  }

  /** The names that a mistyped one may have meant. */
  names(): string[] {
    return [...this.offers.names(), ...this.#present.names()].sort()
  }

  runsHere({ architecture }: Candidate): boolean {
    return architecture === this.architecture || architecture === "noarch"
  }

  /** The choices that leave a package of this real name installed, in no order. */
  named(name: string): Choice[] {
    return [...this.#choicesOf(name).values()]
  }

  keeping(pkg: Candidate): Choice {
    return this.#choicesOf(pkg.name).get(pkg)!
  }

  removal(pkg: Candidate): Choice {
    const { name } = pkg
    return remember(this.#removals, name, () => {
      const free =
        this.request.cascade || this.removing.has(name) || this.successors(pkg).length > 0
      const barred = this.installed.get(name)?.held ? "held" : free ? undefined : "needs-cascade"
      return { action: "remove", name, pkg, barred }
    })
  }

  /** The choices that answer to a name, really or virtually, in no order. */
  offering(name: string): Choice[] {
    const providers = [...this.offers.providing(name), ...this.#present.providing(name)]
    const others = providers.filter((pkg) => pkg.name !== name)
    return [...this.named(name), ...others.flatMap((pkg) => this.#choiceOf(pkg))]
  }

  /** The choices that meet a dependency of a package from `repo`, best first. */
  satisfiers(relation: Relation, repo?: string | null): Choice[] {
    return remember(this.#satisfiers, `${relation.name}\0${relation.constraint}\0${repo}`, () => {
      const choices = this.offering(relation.name).filter(
        (choice) =>
          this.#meets(choice.pkg, relation) &&
          (!adds(choice) || this.#mayAnswer(choice.pkg, relation.name)),
      )
      return this.ranked(choices, relation.name, repo)
    })
  }

  ranked(choices: readonly Choice[], name: string, repo?: string | null): Choice[] {
    if (choices.length > 1) for (const { pkg } of choices) this.spend(80 + 4 * pkg.version.length)
    return rank(choices, name, repo)
  }

  /** The new packages that replace an installed one, best first. */
  successors(old: Candidate): Choice[] {
    const choices = this.#replacersOf(old, this.offers)
      .filter((pkg) => this.#mayAnswer(pkg, old.name))
      .flatMap((pkg) => this.#choiceOf(pkg))
    return this.ranked(choices.filter(adds), old.name, old.repo)
  }

  /** The installed packages that replace an installed one. */
  installedReplacers(old: Candidate): Candidate[] {
    return this.#replacersOf(old, this.#present)
  }

  /** The installed packages with a dependency that `old` meets. */
  dependants(old: Candidate): Mention<Installed>[] {
    const index = (this.#dependants ??= mentions(this.installed.values(), "dependencies"))
    return namesOf(old)
      .flatMap((name) => index.get(name) ?? [])
      .filter(([pkg, relation]) => pkg !== old && this.#meets(old, relation))
  }

  /** What a new package conflicts with, and the installed ones that conflict with it. Never its own name. */
  clashes(choice: Choice): Clash[] {
    return remember(this.#clashes, choice, () => {
      const { pkg } = choice
      const declared = pkg.conflicts.flatMap((relation) =>
        this.offering(relation.name)
          .filter((other) => this.#meets(other.pkg, relation))
          .map((other) => ({ other, declarer: pkg, relation })),
      )
      const suffered = namesOf(pkg)
        .flatMap((name) => this.#conflicters.get(name) ?? [])
        .filter(([, relation]) => this.#meets(pkg, relation))
        .flatMap(([declarer, relation]) =>
          this.#choiceOf(declarer).map((other) => ({ other, declarer, relation })),
        )
      this.spend(8 * (declared.length + suffered.length))
      return [...declared, ...suffered]
        .filter(({ other }) => other.name !== pkg.name)
        .sort((a, b) => compareChoices(a.other, b.other))
    })
  }

  #meets(pkg: Candidate, relation: Relation): boolean {
    this.spend(costOf(pkg, relation))
    return meets(pkg, relation)
  }

  /** No other repository stands in for a bad index entry, unless it outranks the one that has it. */
  #mayAnswer({ priority }: Candidate, name: string): boolean {
    return priority < (this.offers.spoiled?.(name)?.priority ?? Infinity)
  }

  #replacersOf(old: Candidate, among: Offers): Candidate[] {
    const replacers = among.replacing(old.name)
    for (const { replaces } of replacers) this.spend(replaces.length + 40 + 2 * old.version.length)
    return replacers.filter((pkg) => supersedes(pkg, old))
  }

  #choiceOf(pkg: Candidate): Choice[] {
    const choice = this.#choicesOf(pkg.name).get(pkg)
    return choice === undefined ? [] : [choice]
  }

  #choicesOf(name: string): Map<Candidate, Choice> {
    return remember(this.#choices, name, () =>
      choicesAmong(
        this.offers.named(name).filter((pkg) => this.#mayAnswer(pkg, name)),
        this.installed.get(name),
        (pkg) => this.runsHere(pkg),
        this.#reinstalling,
      ),
    )
  }
}
