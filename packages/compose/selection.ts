/**
 * What a system file and its lock ask of the planner.
 *
 * @module
 */
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { formatTimestamp, labelOf, satisfies } from "@peipkg/format"
import type { Request, Selection } from "@peipkg/plan"
import * as Effect from "effect/Effect"
import { ComposeError } from "./errors.ts"
import { localPackagesOf } from "./local_packages.ts"
import { type Lock, lockPathOf } from "./lock_file.ts"
import { type DeclaredSystem, LOCAL } from "./system_file.ts"

export function requestOf(system: DeclaredSystem): Request {
  return { exactly: system.package.map(({ name, version = "" }) => `${name} ${version}`.trim()) }
}

function stale({ path }: DeclaredSystem, differences: readonly string[]): ComposeError {
  const heading = `${lockPathOf(path)} is not what ${path} needs`
  const lines = differences.flatMap((each) => each.split("\n")).map((line) => `  ${line}`)
  return new ComposeError("lock-stale", [heading, ...lines].join("\n"), {
    details: { differences },
  })
}

/** What can be seen to differ without resolving. */
function differencesOf(system: DeclaredSystem, lock: Lock): string[] {
  const locked = new Map(lock.package.map((each) => [each.name, each]))
  const sources = [LOCAL, ...(system.repository ?? []).map(({ name }) => name)]
  const [wanted, found] = [system, lock].map((each) => formatTimestamp(each.source_date * 1000))
  return [
    system.arch !== lock.arch && `arch is ${system.arch}, and ${lock.arch} in the lock`,
    wanted !== found && `source_date is ${wanted}, and ${found} in the lock`,
    ...lock.package
      .filter(({ source }) => !sources.includes(source))
      .map(({ name, source }) => `${name} is locked to ${source}, which the file does not declare`),
    ...system.package.flatMap(({ name, version, repository }) => {
      const build = locked.get(name)
      if (build === undefined) return []
      if (version && !satisfies(build.version, version))
        return `the file wants ${name} ${version}, and the lock has ${labelOf(build)}`
      if (repository && repository !== build.source)
        return `the file wants ${name} from ${repository}, and the lock has it from ${build.source}`
      return []
    }),
  ].filter((each) => each !== false)
}

/** With a lock, its builds are the only candidates, and all of them must be needed. */
export const selectionOf = Effect.fn("selectionOf")(function* (
  system: DeclaredSystem,
  lock?: Lock,
): Effect.fn.Return<Selection, PeipkgError> {
  const differences = lock ? yield* attempt(() => differencesOf(system, lock)) : []
  if (differences.length > 0) return yield* Effect.fail(stale(system, differences))
  const restricted = system.package.flatMap(({ name, repository }) =>
    repository ? [[name, repository] as const] : [],
  )
  return {
    architecture: system.arch,
    localFiles: yield* localPackagesOf(system),
    repositories: Object.fromEntries(restricted),
    locked: lock?.package.map(({ name, version, hash, source }) => {
      return { name, version, hash, repo: source === LOCAL ? null : source }
    }),
  }
})

/** What the resolver cannot find among locked builds is the lock's fault, and no repository's. */
export function blamingLock(
  system: DeclaredSystem,
  { locked }: Selection,
): <A, R>(effect: Effect.Effect<A, PeipkgError, R>) => Effect.Effect<A, PeipkgError, R> {
  return Effect.mapError((error: PeipkgError) => {
    const unmet = error._tag === "ResolveError" && error.code !== "package-held"
    return locked && unmet
      ? stale(system, [error.message.replace(/^the lock is not what the list needs: /, "")])
      : error
  })
}
