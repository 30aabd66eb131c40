import type { AuditedPackage } from "@peipkg/audit"
import { type Resolution, ResolveError } from "@peipkg/resolve"
import type { InstalledPackage, Marks } from "@peipkg/store"
import type { Plan } from "./plan.ts"
import type { StoredRequest } from "./request.ts"
import type { Situation } from "./situation.ts"
import { findInstalled } from "./state.ts"
import { audited } from "./step.ts"

/** Whether each package that `mark` names is to be explicit. */
export function askedMarks(
  { explicit = [], auto = [] }: StoredRequest["mark"] = {},
  installed: readonly InstalledPackage[],
): Map<string, boolean> {
  for (const name of [...explicit, ...auto]) findInstalled(installed, name)
  const both = explicit.find((name) => auto.includes(name))
  if (both !== undefined)
    throw new ResolveError("request-contradictory", `${both} cannot be both explicit and auto`)
  return new Map([...explicit, ...auto].map((name) => [name, explicit.includes(name)]))
}

/**
 * The marks that a change sets. What was asked for becomes explicit, and a package that replaces an
 * explicit one inherits that. Under `exactly`, all else becomes a dependency.
 */
export function marksAfter(
  { mark, exactly }: StoredRequest,
  { operations, satisfiedBy }: Resolution,
  files: readonly { readonly name: string }[],
  { installed, reversal }: Situation,
): Map<string, Marks> {
  const now = new Map(installed.map((each) => [each.name, each]))
  const marks = new Map<string, Marks>()
  const set = (name: string, explicit: boolean): unknown =>
    marks.set(name, { explicit, held: now.get(name)?.held ?? false })

  for (const { name, explicit } of exactly ? installed : []) if (explicit) set(name, false)
  for (const { name, replaces = [] } of exactly ? [] : operations)
    if (replaces.some((old) => now.get(old)?.explicit)) set(name, true)
  for (const name of [...Object.values(satisfiedBy), ...files.map(({ name }) => name)])
    set(name, true)
  for (const [name, explicit] of askedMarks(mark, installed)) set(name, explicit)
  for (const [name, each] of reversal?.marks ?? []) marks.set(name, each)
  for (const { action, name } of operations) if (action === "remove") marks.delete(name)
  return marks
}

/** The events for a plan's changed marks: one for each direction. */
export function markEvents(
  { marks }: Plan,
  installed: readonly InstalledPackage[],
): { type: "peipkg.config-change"; packages: AuditedPackage[]; reason: string }[] {
  return [...Map.groupBy(marks, ({ explicit }) => explicit)].map(([explicit, group]) => {
    const names = new Set(group.map(({ name }) => name))
    return {
      type: "peipkg.config-change",
      packages: installed.filter(({ name }) => names.has(name)).map(audited),
      reason: `marked ${explicit ? "explicit" : "auto"}`,
    }
  })
}
