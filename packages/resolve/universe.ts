import { compareVersions, type Relation } from "@peipkg/format"
import { budget, type Spend } from "./budget.ts"
import { append, remember, sortByName } from "./collections.ts"
import { adds, type Choice, type Clash } from "./goal.ts"
import { meets, namesOf, supersedes } from "./matching.ts"
import { compareChoices, rank } from "./ranking.ts"
import type { Candidate, Installed, Request, ResolveInput } from "./types.ts"

/** A package that lists a name among its relations. */
type Mention = readonly [pkg: Candidate, relation: Relation]

function mentions(
  packages: readonly Candidate[],
  field: "dependencies" | "conflicts" | "provides" | "replaces",
): Map<string, Mention[]> {
  const index = new Map<string, Mention[]>()
  // This runs once over every package, before the engine has warmed up, so it avoids iterators.
  for (let i = 0; i < packages.length; i++) {
    const pkg = packages[i]!
    const relations = pkg[field]
    for (let j = 0; j < relations.length; j++)
      append(index, relations[j]!.name, [pkg, relations[j]!])
  }
  return index
}

/** The steps that judging a package against a relation takes, which is mostly parsing. */
function costOf({ version, provides }: Candidate, { constraint }: Relation): number {
  return 4 + provides.length + (constraint ? 8 + 2 * (constraint.length + version.length) : 0)
}

/** Every choice there is. Names are indexed at once; all else is worked out when first asked for. */
export class Universe {
  readonly architecture: string
  readonly request: Request
  readonly spend: Spend
  /** In order of name. */
  readonly installed: ReadonlyMap<string, Installed>
  readonly available: ReadonlyMap<string, readonly Candidate[]>
  readonly removing: ReadonlySet<string>
  readonly #providers: Map<string, Mention[]>
  readonly #conflicters: Map<string, Mention[]>
  readonly #replacers: Map<string, Mention[]>
  #dependants: Map<string, Mention[]> | undefined
  readonly #choices = new Map<string, Map<Candidate, Choice>>()
  readonly #removals = new Map<string, Choice>()
  readonly #satisfiers = new Map<string, Choice[]>()
  readonly #clashes = new Map<Choice, Clash[]>()

  constructor({ architecture, installed, available, request, maxSteps }: ResolveInput) {
    this.architecture = architecture
    this.request = request
    this.spend = budget(maxSteps)
    this.installed = new Map(sortByName(installed).map((pkg) => [pkg.name, pkg]))
    this.removing = new Set(request.remove)
    const exact = new Map(request.exact?.map((pkg) => [pkg.name, pkg]))
    const others = exact.size > 0 ? available.filter(({ name }) => !exact.has(name)) : available
    const candidates = others.concat([...exact.values()])
    this.available = Map.groupBy(candidates, ({ name }) => name)
    const everything = candidates.concat([...this.installed.values()])
    this.#providers = mentions(everything, "provides")
    this.#conflicters = mentions(everything, "conflicts")
    this.#replacers = mentions(everything, "replaces")
  }

  /** Every real and virtual name. */
  names(): string[] {
    return [...this.available.keys(), ...this.installed.keys(), ...this.#providers.keys()]
  }

  isVirtual(name: string): boolean {
    return this.#providers.has(name)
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
      const barred = this.installed.get(name)!.held ? "held" : free ? undefined : "needs-cascade"
      return { action: "remove", name, pkg, barred }
    })
  }

  /** The choices that answer to a name, really or virtually, in no order. */
  offering(name: string): Choice[] {
    const providers = this.#providers.get(name)?.filter(([pkg]) => pkg.name !== name) ?? []
    return [...this.named(name), ...providers.flatMap(([pkg]) => this.#choiceOf(pkg))]
  }

  /** The choices that meet a dependency of a package from `repo`, best first. */
  satisfiers(relation: Relation, repo?: string | null): Choice[] {
    return remember(this.#satisfiers, `${relation.name}\0${relation.constraint}\0${repo}`, () => {
      const choices = this.offering(relation.name).filter(({ pkg }) => this.#meets(pkg, relation))
      return this.ranked(choices, relation.name, repo)
    })
  }

  ranked(choices: readonly Choice[], name: string, repo?: string | null): Choice[] {
    if (choices.length > 1) for (const { pkg } of choices) this.spend(80 + 4 * pkg.version.length)
    return rank(choices, name, repo)
  }

  /** The new packages that replace an installed one, best first. */
  successors(old: Candidate): Choice[] {
    const choices = this.#replacersOf(old).flatMap((pkg) => this.#choiceOf(pkg))
    return this.ranked(choices.filter(adds), old.name, old.repo)
  }

  /** The installed packages that replace an installed one. */
  installedReplacers(old: Candidate): Candidate[] {
    return this.#replacersOf(old).filter((pkg) => this.installed.get(pkg.name) === pkg)
  }

  /** The installed packages with a dependency that `old` meets. */
  dependants(old: Candidate): Mention[] {
    const index = (this.#dependants ??= mentions([...this.installed.values()], "dependencies"))
    return namesOf(old)
      .flatMap((name) => index.get(name) ?? [])
      .filter(([pkg, relation]) => pkg !== old && this.#meets(old, relation))
  }

  /** The choices that a new package cannot stand beside. It never conflicts with its own name. */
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

  #replacersOf(old: Candidate): Candidate[] {
    const replacers = this.#replacers.get(old.name) ?? []
    for (const [pkg, relation] of replacers) this.spend(pkg.replaces.length + costOf(old, relation))
    return replacers.map(([pkg]) => pkg).filter((pkg) => supersedes(pkg, old))
  }

  #choiceOf(pkg: Candidate): Choice[] {
    const choice = this.#choicesOf(pkg.name).get(pkg)
    return choice === undefined ? [] : [choice]
  }

  /** A candidate at the installed version is no choice: the installed package stands for it. */
  #choicesOf(name: string): Map<Candidate, Choice> {
    return remember(this.#choices, name, () => {
      const choices = new Map<Candidate, Choice>()
      const candidates = this.available.get(name) ?? []
      const old = this.installed.get(name)
      const floor = old === undefined ? Infinity : this.#leastTrust(old, candidates)
      if (old !== undefined) choices.set(old, { action: "keep", name, pkg: old })
      for (const pkg of candidates) {
        const order = old === undefined ? 1 : compareVersions(pkg.version, old.version)
        if (order === 0) continue
        choices.set(pkg, {
          action: old === undefined ? "install" : order > 0 ? "upgrade" : "downgrade",
          name,
          pkg,
          barred: !this.runsHere(pkg) ? "foreign" : old?.held ? "held" : undefined,
          drastic: order < 0 ? "older" : pkg.priority > floor ? "less-trusted" : undefined,
        })
      }
      return choices
    })
  }

  /** The worst priority that an upgrade may come from: its own, or the best that carries it. */
  #leastTrust(old: Installed, candidates: readonly Candidate[]): number {
    if (old.unheard && !old.orphaned) return old.priority
    const best = candidates
      .filter((pkg) => !pkg.archived && this.runsHere(pkg))
      .reduce((least, { priority }) => Math.min(least, priority), Infinity)
    return old.repo === null || old.orphaned ? best : Math.max(best, old.priority)
  }
}
