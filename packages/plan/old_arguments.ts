/**
 * Checks on what a script passes in. Scripts run without a type check, and an option that was
 * mistyped and so ignored, such as a `dryRun` or a key, would be worse than an error.
 *
 * @module
 */
import { ELEVATED_KINDS } from "@peipkg/audit"
import * as is from "@peipkg/text/table"

export type Check = is.Setting<unknown>

/** Where a mistake in a caller's arguments is said to be. */
export const argument = (name: string, ...path: string[]): is.Place => ({
  path,
  locate: () => name,
})

export const optional =
  (check: Check): Check =>
  (value, place) =>
    value === undefined ? value : check(value, place)

export const strings: Check = is.list(is.string)
export const callback: Check = is.expecting("a function", (value) => typeof value === "function")
export const date: Check = is.expecting(
  "a valid Date",
  (value) => value instanceof Date && !Number.isNaN(value.getTime()),
)

/** Checked where it is used. */
export const later: Check = (value) => value

/** An object in which `undefined` is the same as absent. */
export function fields(checks: Record<string, Check>, required: readonly string[] = []): Check {
  const each = Object.entries(checks).map(([key, check]) => [
    key,
    required.includes(key) ? check : optional(check),
  ])
  return is.table<Record<string, unknown>, string>(
    Object.fromEntries(each) as Record<string, Check>,
    required,
  )
}

const SHARED = {
  authorise: is.list(is.oneOf(...ELEVATED_KINDS)),
  authoriser: callback,
  wait: later,
  onProgress: callback,
  signal: is.expecting("an AbortSignal", (value) => value instanceof AbortSignal),
}

/** An operation's last argument: the options that all share, and its own. */
export function options(own: Record<string, Check> = {}, required: readonly string[] = []): Check {
  return (value, place) => fields({ ...SHARED, ...own }, required)(value ?? {}, place)
}
