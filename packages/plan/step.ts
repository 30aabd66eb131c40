import type { AuditedPackage } from "@peipkg/audit"
import type { InstalledPackage } from "@peipkg/store"
import type { PlannedOperation } from "./plan.ts"
import type { Source } from "./source.ts"

interface Described {
  readonly name: string
  readonly why: string
}

/** A step that brings a package, or restores one. */
export interface Arrival extends Described {
  readonly action: Exclude<PlannedOperation["action"], "remove">
  readonly from: InstalledPackage | undefined
  readonly to: Source
  /** The installed packages that it supersedes. */
  readonly replaces?: readonly string[] | undefined
  /** For a repair, the edited `etc/` files that get their default again. */
  readonly reset?: readonly string[] | undefined
}

export interface Removal extends Described {
  readonly action: "remove"
  readonly from: InstalledPackage
  readonly to: undefined
}

/** What a plan does to one package. */
export type Step = Arrival | Removal

export const isArrival = (step: Step): step is Arrival => step.action !== "remove"

export const hasPredecessor = (step: Arrival): step is Arrival & { from: InstalledPackage } =>
  step.from !== undefined

const subjectOf = (step: Step): Source | InstalledPackage => (isArrival(step) ? step.to : step.from)

export function describeStep(step: Step): PlannedOperation {
  const { action, name, from, to, why } = step
  const { version, architecture, repo } = subjectOf(step)
  return {
    action,
    name,
    version,
    architecture,
    from_version: from?.version ?? null,
    repo,
    hash: to?.hash ?? null,
    ...(to && { license: to.license, farm_id: to.farm_id }),
    size_compressed: to?.size_compressed ?? 0,
    size_change: (to?.size_installed ?? 0) - (from?.size_installed ?? 0),
    why,
  }
}

/** A package as an event names it. */
export function audited(
  pkg: Pick<PlannedOperation, "name" | "version" | "architecture" | "repo" | "hash"> & {
    readonly from_version?: string | null
  },
): AuditedPackage {
  const { name, version, architecture, repo, hash, from_version = null } = pkg
  return { name, version, architecture, repo: repo ?? "", hash, from_version }
}

export const auditedOf = (step: Step): AuditedPackage =>
  audited({ ...subjectOf(step), from_version: step.from?.version ?? null })
