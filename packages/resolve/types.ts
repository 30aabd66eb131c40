import type { PeipkgError } from "@peipkg/errors"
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
  /** It is listed but cannot be had. The words follow its name: `is not on the medium`. */
  readonly unavailable?: string | undefined
}

export interface Installed extends Package {
  readonly held: boolean
  /** Asked for, rather than pulled in. */
  readonly explicit: boolean
  /** Its repository is no longer trusted (PSD-009 §6.5.6). */
  readonly orphaned: boolean
  /** Its repository was not consulted, so its silence says nothing. The words say why: `is disabled`. */
  readonly unheard?: string | undefined
}

/** A bad index entry. No repository of that priority or worse may answer to its name. */
export interface Spoilage {
  readonly priority: number
  readonly error: PeipkgError
}

/** The candidates, as they are asked for. One candidate must be the same object each time. */
export interface Offers<C = Candidate> {
  named(this: void, name: string): readonly C[]
  providing(this: void, name: string): readonly C[]
  replacing(this: void, name: string): readonly C[]
  /** Only asked for to suggest a name in place of a mistyped one. */
  names(): Iterable<string>
  spoiled?(name: string): Spoilage | undefined
}

export interface Request<C = Candidate> {
  /** A virtual name is used only when no real package of that name fits. */
  readonly install?:
    readonly { readonly name: string; readonly constraint?: string | undefined }[] | undefined
  /** These very candidates. One at the installed version changes nothing. */
  readonly exact?: readonly C[] | undefined
  /** As `exact`, but one at the installed version is installed again. */
  readonly reinstall?: readonly C[] | undefined
  readonly upgrade?: readonly string[] | "all" | undefined
  readonly remove?: readonly string[] | undefined
  /** Permits removing installed packages that stand in the way, and their dependants. */
  readonly cascade?: boolean | undefined
  /** Also removes whatever no explicit or held package needs afterwards. */
  readonly autoremove?: boolean | undefined
  /** Leaves nothing but `install` and what that needs. It implies `cascade`. */
  readonly exactly?: boolean | undefined
}

export interface ResolveInput<C = Candidate> {
  /** The system's primary architecture. */
  readonly architecture: string
  readonly installed: readonly Installed[]
  readonly available: readonly C[] | Offers<C>
  readonly request: Request<C>
  /** The cap on work. The default is about a second's worth, and more for each package concerned. */
  readonly maxSteps?: number | undefined
}

export interface Operation<C = Candidate> {
  readonly action: "install" | "upgrade" | "downgrade" | "reinstall" | "remove"
  readonly name: string
  readonly from?: Installed
  readonly to?: C
  /** For people: `requested`, `needed by plumd`, `replaced by medlar`. */
  readonly why: string
  /** The installed packages that this one supersedes. Each has its own `remove` operation. */
  readonly replaces?: string[]
}

/** Installed packages that nobody asked to remove, and that go because of another package. */
export interface Displacement {
  readonly by: Package
  readonly through: "replaces" | "conflicts"
  /** What `by` does, for people: `conflicts with quince`. */
  readonly act: string
  /** The names that go, dependants included. */
  readonly removes: readonly string[]
}

/** A provider that stands in for a real package of higher priority (PSD-009 §4.2.4). */
export interface Substitution {
  readonly provider: Package
  readonly real: Package
  /** For people: `ssl >= 3 for app`. */
  readonly role: string
}

export interface Warning {
  readonly code: string
  readonly message: string
}

/** A package that is left short of its repository's current version, or has no such version. */
export interface KeptBack {
  readonly name: string
  /** The version that it is left at. */
  readonly version: string
  readonly reason: string
}

export interface Resolution<C = Candidate> {
  /** Removals, dependants first; then the rest, dependencies first. */
  readonly operations: Operation<C>[]
  readonly displacements: Displacement[]
  readonly substitutions: Substitution[]
  readonly keptBack: KeptBack[]
  readonly warnings: Warning[]
  /** Optional dependencies of new packages that the plan leaves unmet. */
  readonly suggestions: { name: string; by: string }[]
  /** For each name in `install`, the real package that answers it. */
  readonly satisfiedBy: Record<string, string>
  /** What older versions, which only the archive indexes list, could change. */
  readonly archives: {
    /** The repositories that may hold a package of higher priority than one in the plan. */
    readonly needed: string[]
    /** Whether any might let a request have its best choice. */
    readonly useful: boolean
  }
}
