import type { AuditedPackage, ElevatedAct } from "@peipkg/audit"
import type { Change } from "@peipkg/install"
import type { InstalledPackage, Marks, Settings } from "@peipkg/store"
import type { StoredRequest } from "./request.ts"
import type { Source } from "./source.ts"

export interface PlannedOperation {
  readonly action: Change["action"]
  readonly name: string
  /** The version afterwards; for a removal, the one removed. */
  readonly version: string
  readonly architecture: string
  /** The version installed now. */
  readonly from_version: string | null
  /** `null` for a file that no repository lists. */
  readonly repo: string | null
  /** The SHA-256 of the package file; `null` for a removal. */
  readonly hash: string | null
  readonly size_compressed: number
  /** How many bytes more, or fewer, are installed afterwards. */
  readonly size_change: number
  /** `requested`, `needed by plumd`, `replaced by medlar`. */
  readonly why: string
}

/**
 * What a request would do, as plain JSON. It carries no authority: `apply` works the request out
 * again, and goes ahead only if it comes to the same operations.
 */
export interface Plan {
  readonly schema_version: 1
  readonly request: StoredRequest
  readonly architecture: string
  /** In the order that they take effect. */
  readonly operations: readonly PlannedOperation[]
  /** Installed packages that stay, but become wanted in their own right, or stop being. */
  readonly marks: readonly ({ readonly name: string } & Marks)[]
  /** The elevated acts that are known from the indexes. A package's content may add others. */
  readonly requires: readonly ElevatedAct[]
  /** Optional dependencies that are not installed. */
  readonly suggestions: readonly { readonly name: string; readonly by: string }[]
  /** The size of the package files, cached or not. */
  readonly size_compressed: number
  readonly size_change: number
}

export interface Step {
  readonly action: Change["action"]
  readonly name: string
  readonly from: InstalledPackage | undefined
  readonly to: Source | undefined
  /** The installed packages that it supersedes. */
  readonly replaces?: readonly string[] | undefined
  readonly why: string
}

/** A plan, with the verified state that it was made from. */
export interface Draft {
  readonly plan: Plan
  readonly steps: readonly Step[]
  readonly marks: ReadonlyMap<string, Marks>
  readonly installed: readonly InstalledPackage[]
  readonly settings: Settings
}

export function describeStep({ action, name, from, to, why }: Step): PlannedOperation {
  const { version, architecture, repo } = to ?? from!
  return {
    action,
    name,
    version,
    architecture,
    from_version: from?.version ?? null,
    repo,
    hash: to?.hash ?? null,
    size_compressed: to?.size_compressed ?? 0,
    size_change: (to?.size_installed ?? 0) - (from?.size_installed ?? 0),
    why,
  }
}

export function auditedOf({ name, from, to }: Step): AuditedPackage {
  const { version, architecture, repo } = to ?? from!
  return { name, version, architecture, repo: repo ?? "" }
}
