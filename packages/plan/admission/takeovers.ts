import { labelOf } from "@peipkg/format"
import type { Repository } from "@peipkg/index"
import type { Displacement, Package, Substitution } from "@peipkg/resolve"
import type { InstalledPackage } from "@peipkg/store"
import { FILE_PRIORITY } from "../source.ts"
import { isArrival, type Step } from "../step.ts"

/** Where a package that is, or was, installed came from. */
export type Origin = Pick<InstalledPackage, "name" | "version" | "repo"> &
  Partial<Pick<InstalledPackage, "orphaned" | "signer" | "signer_revoked">>

/** A less trusted source taking the place of a more trusted one. */
export interface Takeover {
  readonly kind: "foreign-replaces" | "foreign-conflicts" | "low-trust-provides"
  readonly detail: string
  /** The less trusted source. */
  readonly repo: string | null
  /** Every package concerned. */
  readonly names: readonly string[]
  /** The installed packages that it takes or removes. */
  readonly taken: readonly string[]
}

const MOST_NAMED = 12

const sourced = (pkg: Origin): string => `${labelOf(pkg)} from ${pkg.repo ?? "a local file"}`

/**
 * The repository that answers for a package now. Any repository can list any key, so for a file or
 * an orphan only an anchor counts, which the operator chose.
 */
function homeOf(origin: Origin, repositories: readonly Repository[]): Repository | undefined {
  const { repo, orphaned, signer, signer_revoked } = origin
  const own = repositories.find(({ name }) => name === repo)
  if (own !== undefined && (!orphaned || signer_revoked)) return own
  return repositories.find(({ file }) => signer && file.trust_anchors.includes(signer))
}

/** PSD-009 §6.5.7, and at equal priority an official package outranks one that is not. */
function isLessTrusted(newcomer: Package, old: Origin, home: Repository | undefined): boolean {
  if (home === undefined) {
    const isNamedFile =
      newcomer.repo === null && (old.repo === null || newcomer.priority < FILE_PRIORITY)
    return !newcomer.official && !isNamedFile
  }
  const { priority } = home.file
  return newcomer.priority === priority
    ? home.official && !newcomer.official
    : newcomer.priority > priority
}

export function takeoversIn(
  proposal: {
    readonly steps: readonly Step[]
    readonly displacements?: readonly Displacement[]
    readonly substitutions?: readonly Substitution[]
    readonly former?: readonly Origin[] | undefined
  },
  repositories: readonly Repository[],
): Takeover[] {
  const { steps, displacements = [], substitutions = [], former = [] } = proposal
  const before = new Map(
    [...former, ...steps.flatMap(({ from }) => from ?? [])].map((each) => [
      each.name,
      each as Origin,
    ]),
  )
  const outranked = (newcomer: Package, names: readonly string[]): Origin[] =>
    names
      .flatMap((name) => before.get(name) ?? [])
      .filter((old) => isLessTrusted(newcomer, old, homeOf(old, repositories)))

  // A file in the place of a package is what `unindexed` consents to.
  const moves = steps
    .filter(isArrival)
    .filter(({ action, to }) => action !== "repair" && to.repo !== null)
    .flatMap(({ name, to }) =>
      outranked(to, [name]).map((old): Takeover => ({
        kind: "foreign-replaces",
        detail: `${sourced(to)} would take the place of the more trusted ${sourced(old)}`,
        repo: to.repo,
        names: [name],
        taken: [name],
      })),
    )
  const removals = displacements.flatMap(({ by, through, act, removes }): Takeover[] => {
    const lost = outranked(by, removes)
    if (lost.length === 0) return []
    const more = lost.length > MOST_NAMED ? ` and ${lost.length - MOST_NAMED} more` : ""
    const loss = lost.slice(0, MOST_NAMED).map(sourced).join(", ") + more
    const taken = lost.map(({ name }) => name)
    const detail = `${sourced(by)} ${act}, which removes the more trusted ${loss}`
    return [
      { kind: `foreign-${through}`, detail, repo: by.repo, names: [by.name, ...taken], taken },
    ]
  })
  const standIns = substitutions.map(({ provider, real, role }): Takeover => ({
    kind: "low-trust-provides",
    detail: `${sourced(provider)} provides ${role}, in place of ${labelOf(real)} from the more trusted ${real.repo ?? "local file"}`,
    repo: provider.repo,
    names: [provider.name, real.name],
    taken: [],
  }))
  const all = [...moves, ...removals, ...standIns]
  return [...Map.groupBy(all, ({ kind, names }) => `${kind} ${names.join()}`).values()].flatMap(
    (same) => same.slice(0, 1),
  )
}
