import type { Identity, Relations } from "@peipkg/format"

/** Where a package comes from, and so how far it is trusted. */
interface Origin {
  /** `null` for a local file. */
  readonly repo: string | null
  /** The lower number wins. */
  readonly priority: number
  readonly official: boolean
}

export interface Package extends Identity, Relations, Origin {}

export interface Candidate extends Package {
  /** Only in the archive index: it ranks after active entries, and no upgrade aims at it. */
  readonly archived?: boolean | undefined
}

export interface Installed extends Package {
  readonly held: boolean
  /** Asked for, rather than pulled in. */
  readonly explicit: boolean
  /** Its repository is no longer trusted (PSD-009 §6.5.6). */
  readonly orphaned: boolean
  /** Its repository is trusted but was not consulted, so its silence says nothing. */
  readonly unheard?: boolean | undefined
}

export interface Request<C = Candidate> {
  /** A virtual name is used only when no real package of that name fits. */
  readonly install?:
    readonly { readonly name: string; readonly constraint?: string | undefined }[] | undefined
  /** These very candidates. One at the installed version changes nothing. */
  readonly exact?: readonly C[] | undefined
  readonly upgrade?: readonly string[] | "all" | undefined
  readonly remove?: readonly string[] | undefined
  /** Permits removing installed packages that stand in the way, and their dependants. */
  readonly cascade?: boolean | undefined
  /** Also removes whatever no explicit or held package needs afterwards. */
  readonly autoremove?: boolean | undefined
}

export interface ResolveInput<C = Candidate> {
  /** The system's primary architecture. */
  readonly architecture: string
  readonly installed: readonly Installed[]
  readonly available: readonly C[]
  readonly request: Request<C>
  /** The cap on work. The default is about a second's worth. */
  readonly maxSteps?: number | undefined
}

export interface Operation<C = Candidate> {
  readonly action: "install" | "upgrade" | "downgrade" | "remove"
  readonly name: string
  readonly from?: Installed
  readonly to?: C
  /** For people: `requested`, `needed by plumd`, `replaced by medlar`. */
  readonly why: string
  /** The installed packages that this one supersedes. Each has its own `remove` operation. */
  readonly replaces?: string[]
}

/** Something in the plan that needs the operator's separate consent (PSD-009 §7.6.6). */
export interface Confirmation {
  readonly kind: "downgrade" | "foreign-replaces" | "foreign-conflicts" | "low-trust-provides"
  readonly detail: string
  readonly packages: string[]
}

export interface Warning {
  readonly code: string
  readonly message: string
}

export interface Resolution<C = Candidate> {
  /** Removals, dependants first; then the rest, dependencies first. */
  readonly operations: Operation<C>[]
  readonly confirmations: Confirmation[]
  readonly warnings: Warning[]
  /** Optional dependencies of new packages that the plan leaves unmet. */
  readonly suggestions: { name: string; by: string }[]
  /** For each name in `install`, the real package that answers it. */
  readonly satisfiedBy: Record<string, string>
  /**
   * If the archive indexes were left out: `needed` where one may hold a more trusted package than
   * the plan's, and `useful` where one may let a request have its best choice.
   */
  readonly archives: "needed" | "useful" | "needless"
}
