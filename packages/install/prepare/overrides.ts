import { authorise, type Authorising, warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { labelOf, overridesOf } from "@peipkg/format"
import { describeFinding, type Finding, reviewOverrides, securityOf } from "@peipkg/kacs"
import type { Tree } from "@peipkg/linux"
import { overriddenDirectories, type Settings, type Store } from "@peipkg/store"
import * as Effect from "effect/Effect"
import { audited } from "../commit/events.ts"
import { sameBytes } from "../disk.ts"
import type { Change, Ownership } from "./ownership.ts"
import type { Arrivals } from "./plan_arrivals.ts"

/** A descriptor that the transaction gives to something, for its report. */
export interface AppliedOverride extends Finding {
  readonly package: string
}

export interface Descriptors {
  /** What to create each path with; any other path inherits. */
  readonly byPath: ReadonlyMap<string, Uint8Array>
  readonly applied: readonly AppliedOverride[]
  /** Every directory that has an override once the transaction is over. */
  readonly overridden: ReadonlyMap<string, Uint8Array>
}

function overriddenAfterwards(
  store: Store,
  tree: Tree,
  changes: readonly Change[],
): Map<string, Uint8Array> {
  const overridden = new Map<string, Uint8Array>()
  // An override stays on its directory after its package has gone, for as long as the directory does.
  for (const [path, sd] of store.read(overriddenDirectories)) {
    if (tree.stat(path)?.type === "dir") overridden.set(path, sd)
  }
  for (const { to } of changes) {
    if (to === undefined || to.contents.manifest.sd_overrides.length === 0) continue
    const declared = overridesOf(to.contents.manifest)
    for (const { type, path } of to.contents.entries) {
      const sd = type === "dir" ? declared.get(path) : undefined
      if (sd !== undefined) overridden.set(path, sd)
    }
  }
  return overridden
}

/**
 * By package, the paths that get a new override from it although they are not its alone. Each package
 * is judged by what it had itself, so that no other in the transaction can spare it a consent.
 */
export function foreignOverrides(
  owners: Ownership,
  { writes }: Arrivals,
  changes: readonly Change[],
): Map<string, Set<string>> {
  const foreign = new Map<string, Set<string>>()
  for (const { name, from, to } of changes) {
    if (to === undefined || to.contents.manifest.sd_overrides.length === 0) continue
    const before = overridesOf(from ?? { sd_overrides: [] })
    const own = new Set(owners.recorded.get(name)?.map(({ path }) => path))
    const paths = [...overridesOf(to.contents.manifest)]
      .filter(([path, sd]) => !sameBytes(sd, before.get(path)))
      .map(([path]) => path)
      .filter((path) => owners.hasOtherOwner(path, name) || !(own.has(path) || writes.has(path)))
    foreign.set(name, new Set(paths))
  }
  return foreign
}

/**
 * The override policy of PSD-009 §3.4.7. Every descriptor, declared or inherited from an override,
 * is shown. A package that is not official needs `sd-override` to favour a SID outside the
 * allowlist, or to change the descriptor of something that is not its own.
 */
export function approveOverrides(
  store: Store,
  tree: Tree,
  arrivals: Arrivals,
  foreign: ReadonlyMap<string, ReadonlySet<string>>,
  { changes, settings }: { changes: readonly Change[]; settings: Settings },
): Effect.Effect<Descriptors, PeipkgError, Authorising> {
  return Effect.gen(function* () {
    const [byPath, applied] = [new Map<string, Uint8Array>(), [] as AppliedOverride[]]
    const overridden = yield* attempt(() => overriddenAfterwards(store, tree, changes))
    const declaring = changes.some(
      ({ to }) => to !== undefined && to.contents.manifest.sd_overrides.length > 0,
    )
    if (overridden.size === 0 && !declaring) return { byPath, applied, overridden }

    const security = yield* attempt(() => securityOf(tree.sys))
    const current = (path: string): Uint8Array | undefined => {
      if (tree.stat(path) === undefined) return undefined
      const [directory, name] = tree.locate(path)
      return security.getDescriptor(directory.fd, name)
    }
    const reassigned = new Set(arrivals.redescribed)
    for (const change of changes) {
      const { name, to } = change
      if (to === undefined) continue
      const { manifest } = to.contents
      const { repo, official } = to.provenance
      const declared = overridesOf(manifest)
      const entries = to.contents.entries
        .filter((entry) => entry.type !== "symlink")
        .filter(({ path }) => arrivals.writes.has(path))
      const allowlist = settings.repo(repo).sid_allowlist
      const { findings, effective } = yield* attempt(() =>
        reviewOverrides({
          entries,
          declared,
          overridden,
          current,
          reassigned,
          allowlist,
          creator: security.creator(),
        }),
      )
      // Peios computes inheritance itself; an offline image must be given every result.
      for (const [path, sd] of security.kind === "peios" ? declared : effective)
        byPath.set(path, sd)
      if (findings.length === 0) continue

      applied.push(...findings.map((finding) => ({ package: name, ...finding })))
      const isForeign = (path: string): boolean => foreign.get(name)?.has(path) === true
      const lines = findings.flatMap((finding) => [
        ...describeFinding(finding),
        ...(isForeign(finding.path) ? ["  It is not this package's alone."] : []),
      ])
      const detail = [`${labelOf(manifest)} sets security descriptors:`, ...lines].join("\n")
      if (
        official ||
        !findings.some(({ path, outside }) => outside.length > 0 || isForeign(path))
      ) {
        yield* warn("sd-override", detail)
      } else {
        yield* authorise({ kind: "sd-override", detail, packages: [audited(change)] })
      }
    }
    return { byPath, applied, overridden }
  })
}
