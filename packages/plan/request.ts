import { resolve } from "node:path"
import { checkName, parseConstraint, parseVersionOperand } from "@peipkg/format"
import * as is from "@peipkg/text/table"
import { argument } from "./old_arguments.ts"

/** What to change. Several keys may be combined, except `undo` and `repair`. */
export interface Request {
  /** Names, each with a constraint if wanted (`libpear>=1.2`), and paths of package files. */
  readonly install?: readonly string[] | undefined
  /** Names; `"all"` or an empty list for everything. */
  readonly upgrade?: readonly string[] | "all" | undefined
  readonly downgrade?: { readonly name: string; readonly version: string } | undefined
  readonly uninstall?: readonly string[] | undefined
  /** Also removes whatever nothing asked for by name still needs. */
  readonly autoremove?: boolean | undefined
  /** A transaction's number, or `"last"`. */
  readonly undo?: number | "last" | undefined
  /** Restores damaged files of these packages; `"all"` or an empty list for every package. */
  readonly repair?: readonly string[] | "all" | undefined
  /** Permits removing the installed packages that stand in the way. */
  readonly cascade?: boolean | undefined
  readonly allowCritical?: boolean | undefined
  /** Public key files, for checking package files that no repository lists. */
  readonly keys?: readonly string[] | undefined
}

/** A request as a plan stores it. */
export type StoredRequest = Omit<Request, "allowCritical"> & { readonly allow_critical?: boolean }

/** As in the Go tool, a file is told from a name by its extension; a slash also marks one. */
export const isFile = (item: string): boolean => item.endsWith(".peipkg") || item.includes("/")

export function parseWish(item: string): { name: string; constraint: string | undefined } {
  const [, name = "", constraint] = /^([^\s<>=!]*)\s*(.+)?$/s.exec(item)!
  if (constraint !== undefined) parseConstraint(constraint)
  // The resolver reports a name that it does not know, with the nearest that it does.
  return { name, constraint }
}

const names = is.list(is.string)
const namesOrAll: is.Setting<readonly string[] | "all"> = (value, place) =>
  value === "all" || names(value, place).length === 0 ? "all" : (value as string[])

const requestTable = is.table({
  install: is.list((value, place) => {
    const item = is.string(value, place)
    return isFile(item) ? resolve(item) : item
  }),
  upgrade: namesOrAll,
  downgrade: is.table<{ name: string; version: string }, "name" | "version">(
    { name: is.parsed(checkName), version: is.parsed((text) => (parseVersionOperand(text), text)) },
    ["name", "version"],
  ),
  uninstall: names,
  autoremove: is.boolean,
  undo: (value, place) => (value === "last" ? value : is.integer(1)(value, place)),
  repair: namesOrAll,
  cascade: is.boolean,
  allow_critical: is.boolean,
  keys: names,
})

const ALIASES = new Map([
  ["allowCritical", "allow_critical"],
  ["remove", "uninstall"],
])

/** Checks a request from a caller or from a saved plan. */
export function readRequest(request: unknown): StoredRequest {
  const place = argument("the request")
  const given = [...is.tableOf(() => (value) => value)(request, place)].filter(
    ([, value]) => value !== undefined,
  )
  const checked = requestTable(
    Object.fromEntries(given.map(([key, value]) => [ALIASES.get(key) ?? key, value])),
    place,
  )
  const verbs = [
    "install",
    "upgrade",
    "downgrade",
    "uninstall",
    "autoremove",
    "undo",
    "repair",
  ].filter((key) => key in checked)
  const alone = verbs.find((verb) => verb === "undo" || verb === "repair")
  if (alone !== undefined && verbs.length > 1)
    throw is.mistake({ ...place, path: [alone] }, "cannot be combined with another change")
  return checked
}
