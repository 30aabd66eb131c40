import { labelOf, parseConstraint, type Relation } from "@peipkg/format"
import { didYouMean, quote } from "@peipkg/text"
import { compareText, sortByName } from "./collections.ts"
import { ResolveError } from "./errors.ts"
import { adds, type Choice, type Goal } from "./goal.ts"
import { is, supersedes } from "./matching.ts"
import type { Candidate, Installed, Request } from "./types.ts"
import type { Universe } from "./universe.ts"

/** The request as goals. What is wrong with it on its face is refused here. */
export function requestGoals(universe: Universe): Goal[] {
  const { install = [], exact = [], reinstall = [], upgrade = [], remove = [] } = universe.request
  checkConsistent(universe.request)
  const installs = install.toSorted(
    (a, b) => compareText(a.name, b.name) || compareText(a.constraint ?? "", b.constraint ?? ""),
  )
  return [
    ...remove.toSorted().map((name) => removeGoal(universe, name)),
    ...sortByName([...exact, ...reinstall]).map((pkg) => exactGoal(universe, pkg)),
    ...(upgrade === "all"
      ? [...universe.installed.values()].flatMap((pkg) => refreshGoal(universe, pkg))
      : upgrade.toSorted().flatMap((name) => upgradeGoal(universe, name))),
    ...installs.map(({ name, constraint }) =>
      installGoal(universe, constraint ? { name, constraint } : { name }),
    ),
  ]
}

/**
 * Where an upgrade would take a package, best first: its newer active versions and its successors.
 * At equal priority a successor leads, unless a newer version has outgrown what it replaces.
 */
export function upgradeTargets(universe: Universe, old: Installed): Choice[] {
  const current = ({ pkg, drastic }: Choice): boolean =>
    !drastic && !pkg.archived && universe.runsHere(pkg)
  const upgrades = universe.named(old.name).filter(({ action }) => action === "upgrade")
  // Where the current version cannot be had, one in between is better than none.
  const between = upgrades.some((choice) => current(choice) && choice.pkg.unavailable)
  const versions = upgrades.filter(
    (choice) => current(choice) || (between && !choice.drastic && !choice.barred),
  )
  const newer = universe.ranked(versions, old.name, old.repo)
  // Two packages that replace each other are alternatives, and would swap at every upgrade.
  const successors = universe.successors(old).filter((s) => current(s) && !supersedes(old, s.pkg))
  const best = newer[0]?.pkg
  if (best === undefined) return successors
  const leads = ({ pkg }: Choice): boolean =>
    pkg.priority < best.priority || (pkg.priority === best.priority && supersedes(pkg, best))
  return [...successors.filter(leads), ...newer, ...successors.filter((choice) => !leads(choice))]
}

function checkConsistent(request: Request): void {
  const { install = [], upgrade = [], remove = [] } = request
  const exact = [...(request.exact ?? []), ...(request.reinstall ?? [])]
  const refuse = (name: string, cause: string): ResolveError =>
    new ResolveError("request-contradictory", `${name} ${cause}`, { details: { packages: [name] } })
  const wanted = new Set([...install, ...exact].map(({ name }) => name))
  if (upgrade !== "all") for (const name of upgrade) wanted.add(name)
  const both = remove.toSorted().find((name) => wanted.has(name))
  if (both !== undefined) throw refuse(both, "cannot be both kept and removed")
  for (const [name, builds] of Map.groupBy(sortByName(exact), (pkg) => pkg.name)) {
    if (new Set(builds).size > 1) throw refuse(name, "is given more than once")
  }
}

export function notInstalled(name: string, installed: Iterable<string>): ResolveError {
  const message = `${quote(name)} is not installed${didYouMean(name, installed)}`
  return new ResolveError("package-not-installed", message, { details: { packages: [name] } })
}

export function held({ name, version }: Candidate): ResolveError {
  const hint = `Release it with \`peipkg unhold ${name}\`, then try again.`
  const details = { packages: [name] }
  return new ResolveError("package-held", `${name} is held at ${version}`, { hint, details })
}

function foreign(universe: Universe, name: string, builds: readonly Candidate[]): ResolveError {
  const built = [...new Set(builds.map(({ architecture }) => architecture))].sort().join(" and ")
  const message = `${name} is built for ${built}, but this system is ${universe.architecture}`
  return new ResolveError("foreign-architecture", message, { details: { packages: [name] } })
}

function changeable(universe: Universe, name: string): Installed {
  const pkg = universe.installed.get(name)
  if (pkg === undefined) throw notInstalled(name, universe.installed.keys())
  if (pkg.held) throw held(pkg)
  return pkg
}

function removeGoal(universe: Universe, name: string): Goal {
  const subject = changeable(universe, name)
  return { purpose: { kind: "remove", subject }, causes: [], choices: [universe.removal(subject)] }
}

function exactGoal(universe: Universe, subject: Candidate): Goal {
  if (!universe.runsHere(subject)) throw foreign(universe, labelOf(subject), [subject])
  const [all, old] = [universe.named(subject.name), universe.installed.get(subject.name)]
  const choices = all.some(adds) ? all.filter(adds) : all
  if (old !== undefined && choices.some(({ barred }) => barred === "held")) throw held(old)
  return { purpose: { kind: "exact", subject }, causes: [], choices, insistent: true }
}

function upgradeGoal(universe: Universe, name: string): Goal[] {
  const subject = changeable(universe, name)
  const choices = upgradeTargets(universe, subject)
  if (choices.every(({ pkg }) => pkg.unavailable)) {
    const spoiled = universe.offers.spoiled?.(name)
    if (spoiled !== undefined && spoiled.priority <= subject.priority) throw spoiled.error
    if (choices.length > 0) choices.push(universe.keeping(subject))
  }
  if (choices.length > 0) return [{ purpose: { kind: "upgrade", subject }, causes: [], choices }]
  if (!subject.orphaned || universe.offers.named(name).length > 0) return []
  const message = `${labelOf(subject)} is orphaned, and no trusted repository carries it`
  throw new ResolveError("package-orphaned", message, { details: { packages: [name] } })
}

function refreshGoal(universe: Universe, subject: Installed): Goal[] {
  const targets = subject.held ? [] : upgradeTargets(universe, subject)
  if (targets.length === 0) return []
  const rest = universe.ranked(universe.named(subject.name), subject.name, subject.repo)
  const choices = [...new Set([...targets, ...rest, universe.removal(subject)])]
  return [{ purpose: { kind: "refresh", subject }, causes: [], choices }]
}

function installGoal(universe: Universe, relation: Relation): Goal {
  const { name, constraint } = relation
  if (constraint !== undefined) parseConstraint(constraint)
  const [offers, satisfiers] = [universe.offering(name), universe.satisfiers(relation)]
  const spoiled = universe.offers.spoiled?.(name)
  if (
    spoiled !== undefined &&
    satisfiers.length === 0 &&
    !offers.some(({ pkg }) => pkg.priority < spoiled.priority)
  )
    throw spoiled.error
  if (offers.length === 0) {
    const message = `no repository has ${quote(name)}${didYouMean(name, universe.names())}`
    const details = { packages: [name], ...(constraint && { needs_archive: true }) }
    throw new ResolveError("package-not-found", message, { details })
  }
  if (offers.every(({ barred }) => barred === "foreign")) {
    const builds = offers.map(({ pkg }) => pkg)
    throw foreign(universe, name, builds)
  }
  const absence = offers.find(({ barred }) => barred === "unavailable")?.pkg.unavailable
  if (absence !== undefined && offers.every(({ barred }) => barred !== undefined)) {
    const hint = "Get it from somewhere that has it, such as a medium that was made with it."
    const details = { packages: [name], needs_archive: true }
    throw new ResolveError("package-not-found", `${quote(name)} ${absence}`, { hint, details })
  }
  const real = satisfiers.filter(({ pkg, barred }) => is(pkg, relation) && barred !== "foreign")
  const choices = real.length > 0 ? real : satisfiers
  const insistent = choices[0]?.action !== "keep"
  return { purpose: { kind: "install", relation }, causes: [], choices, insistent }
}

export function onlyRemoves(request: Request): boolean {
  const { install = [], exact = [], reinstall = [], upgrade = [] } = request
  return (
    upgrade !== "all" && install.length + exact.length + reinstall.length + upgrade.length === 0
  )
}
