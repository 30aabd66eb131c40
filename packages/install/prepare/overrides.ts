import { authorise, type Authorising, warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { labelOf, overridesOf } from "@peipkg/format"
import { describeFinding, type Finding, reviewOverrides, securityOf } from "@peipkg/kacs"
import type { Tree } from "@peipkg/linux"
import { overriddenDirectories, type Settings, type Store } from "@peipkg/store"
import * as Effect from "effect/Effect"
import type { Change } from "./ownership.ts"
import type { FilePlan } from "./plan_files.ts"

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
    const declared = overridesOf(to?.contents.manifest ?? { sd_overrides: [] })
    for (const { type, path } of declared.size > 0 ? to!.contents.entries : []) {
      if (type === "dir" && declared.has(path)) overridden.set(path, declared.get(path)!)
    }
  }
  return overridden
}

/**
 * The override policy of PSD-009 §3.4.7. Every descriptor, declared or inherited from an override,
 * is shown. A package that is not official needs `sd-override` to favour a SID outside the
 * allowlist, or to change the descriptor of something that is not its own.
 */
export function approveOverrides(
  store: Store,
  tree: Tree,
  plan: FilePlan,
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
      const directory = tree.find(path)
      return directory && security.getDescriptor(directory.fd, "")
    }
    const foreign = new Set(plan.redescribed.filter((each) => each.foreign).map(({ path }) => path))
    for (const { to } of changes) {
      if (to === undefined) continue
      const { manifest } = to.contents
      const { repo, official } = to.provenance
      const declared = overridesOf(manifest)
      const entries = to.contents.entries
        .filter((entry) => entry.type !== "symlink")
        .filter(({ path }) => plan.writes.has(path))
      const allowlist = settings.repo(repo).sid_allowlist
      const { findings, effective } = yield* attempt(() =>
        reviewOverrides({
          entries,
          declared,
          overridden,
          current,
          allowlist,
          creator: security.creator(),
        }),
      )
      // Peios computes inheritance itself; an offline image must be given every result.
      for (const [path, sd] of security.kind === "peios" ? declared : effective)
        byPath.set(path, sd)
      if (findings.length === 0) continue

      applied.push(...findings.map((finding) => ({ package: manifest.name, ...finding })))
      const lines = findings.flatMap((finding) => [
        ...describeFinding(finding),
        ...(foreign.has(finding.path)
          ? ["  It exists already, and is not this package's alone."]
          : []),
      ])
      const detail = [`${labelOf(manifest)} sets security descriptors:`, ...lines].join("\n")
      if (
        official ||
        !findings.some(({ path, outside }) => outside.length > 0 || foreign.has(path))
      ) {
        yield* warn("sd-override", detail)
      } else {
        const { name, version, architecture } = manifest
        yield* authorise({
          kind: "sd-override",
          detail,
          packages: [{ name, version, architecture, repo: repo ?? "" }],
        })
      }
    }
    return { byPath, applied, overridden }
  })
}
