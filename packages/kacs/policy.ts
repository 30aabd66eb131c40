import { PeipkgError } from "@peipkg/errors"
import { printable } from "@peipkg/text"
import { view } from "./bytes.ts"
import { describeDescriptor } from "./describe.ts"
import { differenceOf, type Finding, outsiders } from "./finding.ts"
import { Forecast, type Outcome, parentOf, remember } from "./forecast.ts"
import { type Creator, type ObjectType, SYSTEM_CREATOR } from "./inherit.ts"
import { parseSid, writeSid } from "./sid.ts"
import { toSddl } from "./to_sddl.ts"

/** Paths are relative to the root, with no slash at either end; the root itself is `""`. */
export interface ReviewRequest {
  /** What one package is about to create, parents first. */
  readonly entries: readonly { readonly path: string; readonly type: ObjectType }[]
  /** That package's overrides. Each is reviewed, whether or not it is among the entries. */
  readonly declared: ReadonlyMap<string, Uint8Array>
  /** The directories that any package overrides once the transaction is over. */
  readonly overridden: ReadonlyMap<string, Uint8Array>
  /** The declared paths that exist already, and are given their override in place. */
  readonly reassigned?: ReadonlySet<string> | undefined
  /** An entry's descriptor on disk, if it exists and has one. Asked at most once a path. */
  readonly current: (path: string) => Uint8Array | undefined
  /** The SIDs that the operator added to the default allowlist. */
  readonly allowlist: readonly string[]
  /** Whose token creates the entries: SYSTEM's, unless given. */
  readonly creator?: Creator | undefined
}

export interface Review {
  readonly findings: Finding[]
  /** A complete descriptor for each declared or inheriting entry, for an offline image. */
  readonly effective: Map<string, Uint8Array>
}

const UNKNOWN_PARENT = "unknown: no directory above has a descriptor to inherit from"

/**
 * Finds every descriptor that overrides would give a package's entries, directly or by inheritance
 * (PSD-009 §3.4.7). It decides nothing: a finding
 * with `outside` SIDs is the caller's to refuse or to have authorised.
 */
export function reviewOverrides(request: ReviewRequest): Review {
  const { entries, declared, overridden, current, creator = SYSTEM_CREATOR } = request
  const findings: Finding[] = []
  const effective = new Map<string, Uint8Array>()
  if (declared.size === 0 && overridden.size === 0) return { findings, effective }

  const allowlist = new Set(request.allowlist.map(parseSid))
  // The operator gains rights by creating an entry, which is no favour unless an override names them.
  const overrides = [...declared.values(), ...overridden.values()].map((bytes) => view(bytes))
  for (const sid of [creator.owner, creator.group]) {
    const bytes = view(writeSid(sid))
    if (!overrides.some((override) => override.includes(bytes))) allowlist.add(sid)
  }
  const forecast = new Forecast(
    (dir) => declared.get(dir) ?? overridden.get(dir),
    current,
    creator,
    request.reassigned ?? new Set(),
  )
  const merged = new Map<Outcome, Map<string, { count: number }>>()

  /** `plain` is the directory that the entry would inherit from but for the override. */
  function details(outcome: Outcome, plain: Outcome | undefined, type: ObjectType) {
    const grants = describeDescriptor(outcome.sd, type)
    const without = plain && describeDescriptor(forecast.child(plain, type).sd, type)
    return {
      count: 1,
      sddl: toSddl(outcome.sd),
      grants,
      difference: without ? differenceOf(without, grants) : [UNKNOWN_PARENT],
      outside: outsiders(outcome.sd, allowlist),
    }
  }

  function reviewDeclared(path: string, type: ObjectType, override: Uint8Array): void {
    const parent = forecast.directory(parentOf(path))
    const outcome = forecast.overridden(path, type, override)
    effective.set(path, outcome.bytes)
    // An owner that the entry keeps is no favour of the override's.
    const outside = outsiders(forecast.child(parent, type, override).sd, allowlist)
    findings.push({ path, origin: "declared", ...details(outcome, parent, type), outside })
  }

  function reviewInherited(path: string, type: ObjectType): void {
    const from = forecast.source(parentOf(path))
    if (from === undefined) return
    // Another package's override is applied, and reviewed, as that package's.
    if (type === "dir" && (overridden.has(path) || forecast.stored(path))) return
    const outcome = forecast.child(forecast.directory(parentOf(path)), type)
    effective.set(path, outcome.bytes)
    const bySource = remember(merged, outcome, () => new Map<string, { count: number }>())
    const earlier = bySource.get(from)
    if (earlier !== undefined) return void earlier.count++
    const above = forecast.directory(parentOf(from))
    const plain = above && forecast.child(above, "dir")
    const finding = { path, origin: "inherited" as const, from, ...details(outcome, plain, type) }
    bySource.set(from, finding)
    findings.push(finding)
  }

  function review(path: string, type: ObjectType): void {
    const override = declared.get(path)
    try {
      if (override === undefined) reviewInherited(path, type)
      else reviewDeclared(path, type, override)
    } catch (error) {
      throw error instanceof PeipkgError ? error.about(printable(`/${path}`)) : error
    }
  }

  for (const { path, type } of entries) review(path, type)
  for (const path of declared.keys()) {
    if (!effective.has(path)) review(path, overridden.has(path) ? "dir" : "file")
  }
  return { findings, effective }
}
