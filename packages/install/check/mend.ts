import { authorise, type Authorising, record } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { overridesOf } from "@peipkg/format"
import { MissingDescriptors } from "@peipkg/kacs"
import { Tree } from "@peipkg/linux"
import {
  type InstalledPackage,
  installedPackages,
  overriddenDirectories,
  type Store,
} from "@peipkg/store"
import { query, Root } from "@peipkg/store/service"
import { plural } from "@peipkg/text"
import * as Effect from "effect/Effect"
import type { FileProblem } from "./compare.ts"

/** Whether a problem can be put right in place, with no package. */
export const isMendable = ({ problem }: FileProblem): boolean =>
  problem === "wrong-mode" || problem === "no-descriptor"

const audited = ({ name, version, architecture, repo }: InstalledPackage) => ({
  name,
  version,
  architecture,
  repo: repo ?? "",
})

function restoreMode(tree: Tree, path: string): void {
  const [directory, name] = tree.locate(path)
  const fd = directory.open(name, "read")
  try {
    directory.at(name, () => tree.sys.chmod(fd, 0o755))
  } finally {
    tree.sys.close(fd)
  }
}

function mendAll(
  { sys, root }: Store,
  problems: readonly FileProblem[],
  overrides: ReadonlyMap<string, Uint8Array>,
): void {
  using tree = new Tree(sys, root)
  const descriptors = new MissingDescriptors(tree)
  const flushed = new Set<number | undefined>()
  const relative = problems.map(({ path, problem }) => ({ path: path.slice(1), problem }))
  for (const { path, problem } of relative) {
    if (problem === "wrong-mode") restoreMode(tree, path)
    else descriptors.restore(path, (each) => overrides.get(each))
  }
  for (const { path } of relative) {
    const [directory] = tree.locate(path)
    const device = directory.stat("")?.device
    if (!flushed.has(device)) sys.syncfs(directory.fd)
    flushed.add(device)
  }
}

/**
 * Restores modes and missing descriptors. Each is one call that changes no content and can be made
 * again, so there is no transaction. The lock must be held.
 */
export const mend: (
  problems: readonly FileProblem[],
) => Effect.Effect<void, PeipkgError, Root | Authorising> = Effect.fn("mend")(function* (problems) {
  if (problems.length === 0) return
  const store = yield* Root
  const names = [...new Set(problems.map((each) => each.package))]
  const owners = yield* query((db) => installedPackages(db, names))
  const overrides = yield* query(overriddenDirectories)
  const bare = new Set(
    problems.filter(({ problem }) => problem === "no-descriptor").map(({ path }) => path),
  )
  for (const owner of owners) {
    const declared = [...(yield* attempt(() => overridesOf(owner)))].filter(
      ([path]) => bare.has(`/${path}`) && !overrides.has(path),
    )
    // The Go tool installs overrides without showing them, so nobody has consented to these.
    if (owner.hash === null && declared.length > 0) {
      const paths = declared.map(([path]) => `/${path}`).join(", ")
      const detail = `apply the security descriptors that ${owner.name} declares for ${paths}`
      yield* authorise({ kind: "sd-override", detail, packages: [audited(owner)] })
    }
    for (const [path, sd] of declared) overrides.set(path, sd)
  }
  const reason = `${plural(problems.length, "mode or descriptor", "modes or descriptors")} restored`
  const packages = owners.map(audited)
  yield* attempt(() => mendAll(store, problems, overrides)).pipe(
    Effect.andThen(record("peipkg.install", { packages, reason })),
    Effect.uninterruptible,
  )
})
