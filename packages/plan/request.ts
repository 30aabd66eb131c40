import { resolve } from "node:path"
import { checkName, parseConstraint, parseVersionOperand } from "@peipkg/format"
import { decode, integer, mistake, parsed } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"

const Names = Schema.Array(Schema.String)
const NamesOrAll = Schema.Union([Names, Schema.Literal("all")])

const field = <S extends Schema.Top>(schema: S, description: string): Schema.optional<S> =>
  Schema.optional(schema).annotate({ description }) as Schema.optional<S>

const SHARED = {
  /** Names, each with a constraint if wanted (`libpear>=1.2`), and paths of package files. */
  install: field(Names, "Names, each with a constraint if wanted, and paths of package files"),
  /** As `install`, but the root is left with these, what they need, and nothing else. */
  exactly: field(Names, "As install, but only these and what they need are left"),
  /** Names; `"all"` or an empty list for everything. */
  upgrade: field(NamesOrAll, "The packages to upgrade; an empty list means all"),
  downgrade: field(
    Schema.Struct({
      name: parsed(checkName),
      version: parsed((text) => (parseVersionOperand(text), text)),
    }),
    "A package, and the older version to go back to",
  ),
  /** Names or package files, installed again at the same version, which may be another build. */
  reinstall: field(Names, "Names or package files to install again at the same version"),
  uninstall: field(Names, "The packages to remove"),
  /** Installed packages that become wanted in their own right, or only as dependencies. */
  mark: field(
    Schema.Struct({ explicit: Schema.optional(Names), auto: Schema.optional(Names) }),
    "Installed packages that become wanted in their own right, or only as dependencies",
  ),
  /** Also removes whatever nothing asked for by name still needs. */
  autoremove: field(Schema.Boolean, "Also remove whatever nothing asked for by name still needs"),
  /** A transaction's number, or `"last"`. */
  undo: field(Schema.Union([integer(1), Schema.Literal("last")]), "The transaction to reverse"),
  /** Restores damaged files of these packages, or from these package files; `"all"` or `[]` for every package. */
  repair: field(NamesOrAll, "Names or package files to repair; an empty list means all"),
  /** Paths under `etc/` that a repair gives their default again, setting the edited file aside. */
  reset: field(Names, "Paths under etc/ that get their default again"),
  /** Permits removing the installed packages that stand in the way. */
  cascade: field(Schema.Boolean, "Permit removing the installed packages that stand in the way"),
  /** Public key files, for checking package files that no repository lists. */
  keys: field(Names, "Public key files, for package files that no repository lists"),
}

const allowCritical = field(Schema.Boolean, "Permit losing a critical package")

/** What to change. Keys may be combined, except that `undo`, `repair` and `exactly` stand alone. */
export const Request = Schema.Struct({ ...SHARED, allowCritical })
export type Request = typeof Request.Type

/** A request as a plan stores it. */
export const StoredRequest = Schema.Struct({ ...SHARED, allow_critical: allowCritical })
export type StoredRequest = typeof StoredRequest.Type

const EitherRequest = Schema.Struct({
  ...StoredRequest.fields,
  allowCritical,
  remove: SHARED.uninstall,
})

/** Narrows where a plan's packages may come from. It carries consent, so no saved plan holds one. */
export interface Selection {
  /** For a root that has none recorded. It outranks the settings and the machine. */
  readonly architecture?: string | undefined
  /** Package files that are candidates, outrank every repository, and need no further consent. */
  readonly localFiles?: readonly string[] | undefined
  /** By package name, the only repository that may supply it. */
  readonly repositories?: Readonly<Record<string, string>> | undefined
  /** The only candidates, all of which must be used. One with no `repo` is among `localFiles`. */
  readonly locked?: readonly LockedBuild[] | undefined
}

export interface LockedBuild {
  readonly name: string
  readonly version: string
  readonly repo: string | null
  readonly hash: string
}

/** As in the Go tool, a file is told from a name by its extension; a slash also marks one. */
export const isFile = (item: string): boolean => item.endsWith(".peipkg") || item.includes("/")

/** `libpear>=1.2` in its parts. An unknown name is left to the resolver, which knows the nearest. */
export function parseWish(item: string): { name: string; constraint: string | undefined } {
  const [, name = "", constraint] = /^([^\s<>=!]*)\s*(.+)?$/s.exec(item) ?? []
  if (constraint !== undefined) parseConstraint(constraint)
  return { name, constraint }
}

const VERBS = [
  "install",
  "exactly",
  "upgrade",
  "downgrade",
  "reinstall",
  "uninstall",
  "mark",
  "autoremove",
  "undo",
  "repair",
  "reset",
] as const

/** The verbs that stand alone, with the few that may accompany each. */
const COMPANIONS: Partial<Record<keyof StoredRequest, readonly string[]>> = {
  undo: [],
  repair: ["reset"],
  reset: ["repair"],
  exactly: ["upgrade"],
}

function checkCombination(request: StoredRequest): void {
  const verbs = VERBS.filter((verb) => request[verb] !== undefined)
  for (const verb of verbs) {
    const other = verbs.find((each) => each !== verb && COMPANIONS[verb]?.includes(each) === false)
    if (other !== undefined)
      throw mistake("the request", { path: [verb], cause: `cannot be combined with ${other}` })
  }
}

const absolute = (items: readonly string[]): string[] =>
  items.map((item) => (isFile(item) ? resolve(item) : item))

/** Checks a request from a caller or from a saved plan, and gives it the form that a plan stores. */
export function readRequest(given: unknown): StoredRequest {
  const { allowCritical, remove, ...asked } = decode(EitherRequest, given, "the request")
  const { install, exactly, reinstall, upgrade, repair } = asked
  const request = {
    ...asked,
    install: install && absolute(install),
    exactly: exactly && absolute(exactly),
    reinstall: reinstall && absolute(reinstall),
    upgrade: upgrade?.length === 0 ? "all" : upgrade,
    repair: repair === "all" || repair?.length === 0 ? "all" : repair && absolute(repair),
    uninstall: remove ? [...(asked.uninstall ?? []), ...remove] : asked.uninstall,
    allow_critical: allowCritical ?? asked.allow_critical,
  } satisfies StoredRequest
  checkCombination(request)
  return Object.fromEntries(Object.entries(request).filter(([, value]) => value !== undefined))
}

/** Whether the request restores files, rather than changing which packages are installed. */
export const isRepair = ({ repair, reset }: Pick<Request, "repair" | "reset">): boolean =>
  repair !== undefined || reset !== undefined
