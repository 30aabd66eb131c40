import { plural, printable } from "@peipkg/text"
import { kindOf } from "./ace.ts"
import { describeSid } from "./describe.ts"
import type { SecurityDescriptor } from "./descriptor.ts"
import type { Sid } from "./sid.ts"
import { SID, SID_NAMES } from "./well_known.ts"

/** A descriptor that an override causes, as the operator must see it (PSD-009 §3.4.7). */
export interface Finding {
  /** Of merged findings, the first path. */
  readonly path: string
  readonly origin: "declared" | "inherited"
  /** The overridden directory that an inherited descriptor comes from. */
  readonly from?: string
  /** How many entries inherit this same descriptor from that directory. */
  readonly count: number
  readonly sddl: string
  /** The owner and every entry, in plain words. */
  readonly grants: readonly string[]
  /** What the override adds (`+`) and removes (`-`), against plain inheritance. */
  readonly difference: readonly string[]
  /** The SIDs that gain rights and are on no allowlist. */
  readonly outside: readonly Sid[]
}

/**
 * The SIDs that `sd` gives rights to and that are neither well known nor in `allowlist`. An owner
 * can rewrite the descriptor, a condition may come true, and an inherit-only entry reaches
 * children, so all of them count.
 */
export function outsiders(sd: SecurityDescriptor, allowlist: ReadonlySet<Sid>): Sid[] {
  const allowed = (sd.dacl ?? []).filter((ace) => kindOf(ace)?.effect === "allow" && ace.mask !== 0)
  const sids = new Set(
    [sd.owner, ...allowed.map((ace) => ace.sid)].filter((sid) => sid !== undefined),
  )
  const named = [...sids].filter((sid) => !SID_NAMES.has(sid) && !allowlist.has(sid))
  // No list at all admits every SID there is, which no allowlist covers.
  return sd.dacl === undefined ? [...named, SID.everyone] : named
}

/** The lines that `after` adds to `before` and those that it removes. */
export function differenceOf(before: readonly string[], after: readonly string[]): string[] {
  const [had, has] = [new Set(before), new Set(after)]
  const changes = [
    ...[...has.difference(had)].map((line) => `+ ${line}`),
    ...[...had.difference(has)].map((line) => `- ${line}`),
  ]
  const reordered = changes.length === 0 && [...had].join("\n") !== [...has].join("\n")
  return reordered ? ["the same entries, in another order"] : changes
}

/** A finding as lines for a terminal: a heading, then indented details. */
export function describeFinding(finding: Finding): string[] {
  const { path, from, count, grants, difference, outside } = finding
  const others = count > 1 ? ` and ${plural(count - 1, "other entry", "other entries")}` : ""
  const source = from === undefined ? "declared by the package" : `inherited from /${from}`
  return [
    printable(`/${path}${others}: security descriptor ${source}`),
    ...grants.map((line) => `  ${line}`),
    difference.length > 0 ? "  Against plain inheritance:" : "  The same as plain inheritance.",
    ...difference.map((line) => `    ${line}`),
    ...outside.map((sid) => `  Not on the allowlist: ${describeSid(sid)}`),
  ]
}
