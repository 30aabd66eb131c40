import { append, sortByName } from "./collections.ts"
import { adds, type Choice, type Goal } from "./goal.ts"
import type { Rules } from "./rules.ts"
import type { Decision } from "./solution.ts"
import type { Installed } from "./types.ts"
import type { Universe } from "./universe.ts"

/** A dependency that only new packages meet. Any one of them ends the wait. */
interface Wait {
  readonly waiter: Choice
  readonly goal: Goal
  readonly providers: readonly Choice[]
  /** False when a provider's installed version meets it too, so that a cycle may be cut here. */
  readonly strict: boolean
}

/** What a new package still waits for, and how many of those waits are strict. */
interface Pending {
  readonly waits: Set<Wait>
  strict: number
}

type Decisions = ReadonlyMap<string, Decision>

function waitsOf(universe: Universe, rules: Rules, decisions: Decisions, waiter: Choice): Wait[] {
  const stands = (choice: Choice): boolean =>
    decisions.has(choice.name) ? decisions.get(choice.name)?.choice === choice : !adds(choice)
  const waits: Wait[] = []
  for (const goal of rules.goalsOf(waiter)) {
    universe.spend(4 + goal.choices.length)
    if (goal.purpose.kind !== "dependency") continue
    const providers = goal.choices.filter(stands)
    if (providers.includes(waiter) || !providers.every(adds)) continue
    // An installed package that meets a goal leads its choices.
    const kept = goal.choices[0]?.action === "keep" ? goal.choices.filter((c) => !adds(c)) : []
    universe.spend(kept.length * providers.length)
    const strict = !kept.some((old) => providers.some(({ name }) => name === old.name))
    waits.push({ waiter, goal, providers, strict })
  }
  return waits
}

/**
 * The new packages, each after its dependencies (PSD-009 §4.2.2). If some wait for one another,
 * `cycles` has for each such group the goal of finding one of them a provider from outside.
 */
export function orderAdditions(
  universe: Universe,
  rules: Rules,
  decisions: Decisions,
): { order: Choice[]; cycles: Goal[] } {
  universe.spend(16 * decisions.size)
  const additions = sortByName([...decisions.values()].map(({ choice }) => choice).filter(adds))
  const pending = new Map<Choice, Pending>()
  const awaited = new Map<Choice, [Pending, Wait][]>()
  for (const choice of additions) {
    const waits = waitsOf(universe, rules, decisions, choice)
    const own = { waits: new Set(waits), strict: waits.filter(({ strict }) => strict).length }
    pending.set(choice, own)
    for (const wait of waits)
      for (const provider of wait.providers) append(awaited, provider, [own, wait])
  }

  // Iterating a set also visits what is added meanwhile.
  const order = new Set(additions.filter((choice) => pending.get(choice)?.waits.size === 0))
  const spare = additions.filter((choice) => pending.get(choice)?.strict === 0)
  let nextSpare = 0
  const cutCycle = (): void => {
    let choice = spare[nextSpare]
    while (choice !== undefined && order.has(choice)) choice = spare[++nextSpare]
    if (choice !== undefined) order.add(choice)
  }
  let placed = 0
  if (order.size === 0) cutCycle()
  for (const choice of order) {
    for (const [own, wait] of awaited.get(choice) ?? []) {
      if (!own.waits.delete(wait)) continue
      if (own.waits.size === 0) order.add(wait.waiter)
      if (wait.strict && --own.strict === 0) spare.push(wait.waiter)
    }
    if (++placed === order.size) cutCycle()
  }
  // Whatever is stuck has a strict wait left, or the cycle would have been cut there.
  const waitOf = (choice: Choice): Wait =>
    [...(pending.get(choice)?.waits ?? [])].find(({ strict }) => strict)!
  const stuck = additions.filter((choice) => !order.has(choice))
  const cycles = cyclesAmong(stuck, waitOf).map((cycle) => cycleGoal(universe, cycle, waitOf))
  return { order: [...order], cycles }
}

/** The cycles that following each package's wait leads to, each once. */
function cyclesAmong(stuck: readonly Choice[], waitOf: (choice: Choice) => Wait): Choice[][] {
  const seen = new Set<Choice>()
  return stuck.flatMap((start) => {
    const path: Choice[] = []
    let at = start
    for (; !seen.has(at); at = waitOf(at).providers[0]!) {
      seen.add(at)
      path.push(at)
    }
    return path.includes(at) ? [path.slice(path.indexOf(at))] : []
  })
}

function cycleGoal(universe: Universe, cycle: Choice[], waitOf: (choice: Choice) => Wait): Goal {
  const knot = new Set(cycle)
  for (const member of knot) for (const provider of waitOf(member).providers) knot.add(provider)
  universe.spend(4 * knot.size)
  const goals = [...knot].map((member) => waitOf(member).goal)
  const outside = goals.flatMap(({ choices }) => choices).filter((choice) => !knot.has(choice))
  return {
    purpose: { kind: "cycle", cycle: cycle.map(({ name }) => name) },
    causes: [...knot],
    choices: [...new Set(outside)],
    insistent: goals[0]?.insistent === true,
  }
}

/** Dependants first. Packages that were installed in a cycle still all come out. */
export function orderRemovals(universe: Universe, removed: readonly Installed[]): Installed[] {
  const unseen = new Set<object>(removed)
  const order: Installed[] = []
  const stack = sortByName(removed)
    .reverse()
    .map((pkg) => ({ pkg, visited: false }))
  for (let top = stack.pop(); top !== undefined; top = stack.pop()) {
    if (top.visited) order.push(top.pkg)
    if (top.visited || !unseen.delete(top.pkg)) continue
    stack.push({ pkg: top.pkg, visited: true })
    for (const [pkg] of universe.dependants(top.pkg).reverse()) {
      if (unseen.has(pkg)) stack.push({ pkg, visited: false })
    }
  }
  return order
}
