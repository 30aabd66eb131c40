/**
 * What a system file adds to a request: local packages, names bound to a repository, and a lock.
 *
 * @module
 */
import { attempt } from "@peipkg/errors/effect"
import { labelOf } from "@peipkg/format"
import { type Request, resolve, ResolveError, unneededIn } from "@peipkg/resolve"
import * as Effect from "effect/Effect"
import type { Operation } from "../call.ts"
import type { LockedBuild, Selection } from "../request.ts"
import type { Situation } from "../situation.ts"
import { namesIn, type Narrowing, solve } from "./solve.ts"
import type { Source } from "../source.ts"
import type { Sources } from "../sources.ts"

/** Ahead of every repository, whose priorities start at 1. */
const DECLARED_PRIORITY = 0

function narrowingOf(sources: Sources, selection: Selection): Operation<Narrowing> {
  const bound = new Map(Object.entries(selection.repositories ?? {}))
  const files = Effect.forEach(new Set(selection.localFiles), (path) => sources.unlistedFile(path))
  return Effect.map(files, (all) => ({
    extra: [...new Map(all.map((file) => [file.hash, file])).values()].map((file) => ({
      ...file,
      priority: DECLARED_PRIORITY,
      declared: true,
    })),
    admits: ({ name, repo }) => !bound.has(name) || bound.get(name) === repo,
  }))
}

function lockDiffers(
  cause: string,
  details: { missing?: string[]; extra?: string[] },
): ResolveError {
  return new ResolveError(
    "request-contradictory",
    `the lock is not what the list needs: ${cause}`,
    { details },
  )
}

function lockedSource(
  sources: Sources,
  build: LockedBuild,
  local: readonly Source[],
  architecture: string,
): Operation<Source> {
  return Effect.gen(function* () {
    const { name, repo, hash } = build
    const found =
      repo === null
        ? local.find((file) => file.hash === hash)
        : yield* sources.listed(build, architecture)
    if (found?.repo === repo && found.name === name && found.version === build.version) return found
    const fault =
      repo === null
        ? undefined
        : (sources.indexes.spoiled(name)?.error ?? sources.indexes.archiveFault(repo, [name]))
    const cause = `${repo ?? "no local package"} ${repo ? "does not list" : "is"} ${labelOf(build)} with the SHA-256 ${hash}`
    return yield* Effect.fail(fault ?? lockDiffers(cause, { missing: [name] }))
  })
}

/** Throws unless the list, on an empty root, leads to all of `locked` and to nothing else. Gives the names that answer it. */
function checkLock(
  locked: readonly Source[],
  { install }: Request<Source>,
  { extra: local, admits }: Narrowing,
  architecture: string,
): string[] {
  const available = [...new Set([...locked, ...local])].filter(admits)
  let resolution
  try {
    resolution = resolve({ architecture, installed: [], available, request: { install } })
  } catch (error) {
    if (!(error instanceof ResolveError)) throw error
    const names = namesIn(error)
    const missing = names.filter((name) => !available.some((each) => each.name === name))
    const cause =
      error.code === "package-not-found" ? `it lacks ${missing.join(", ")}` : error.message
    throw lockDiffers(cause, { missing })
  }
  const members = new Set(locked)
  const missing = resolution.operations.flatMap(({ to }) => (to && !members.has(to) ? [to] : []))
  const wanted = Object.values(resolution.satisfiedBy)
  const extra = [...unneededIn(locked, new Set(wanted), "every")]
  const causes = [
    ...missing.map((file) => `it lacks the local ${labelOf(file)}`),
    ...(extra.length > 0 ? [`nothing needs ${extra.join(", ")}`] : []),
  ]
  if (causes.length > 0)
    throw lockDiffers(causes.join("; "), { missing: missing.map(({ name }) => name), extra })
  return wanted
}

/** The request with those builds pinned that the selection leaves no choice about, and the candidates. */
export const applySelection = Effect.fn("applySelection")(function* (
  sources: Sources,
  request: Request<Source>,
  selection: Selection,
  { installed, architecture }: Situation,
) {
  const narrowing = yield* narrowingOf(sources, selection)
  const now = new Map(installed.map((each) => [each.name, each]))
  const differs = ({ name, hash, repo }: Source): boolean => {
    const old = now.get(name)
    return old !== undefined && (old.repo !== repo || (old.hash ?? hash) !== hash)
  }

  if (selection.locked !== undefined) {
    const locked = yield* Effect.forEach(selection.locked, (build) =>
      lockedSource(sources, build, narrowing.extra, architecture),
    )
    const wanted = yield* attempt(() => checkLock(locked, request, narrowing, architecture))
    const members = new Set(locked.map(({ name }) => name))
    const pinned: Request<Source> = {
      install: wanted.map((name) => ({ name })),
      exact: locked.filter((each) => !differs(each)),
      reinstall: locked.filter(differs),
      remove: [...now.keys()].filter((name) => !members.has(name)),
    }
    // The other candidates stay in view, so that a stand-in for one of them still needs consent.
    return { request: pinned, narrowing }
  }

  // What is installed stays, unless an empty root would get it from a local file or a bound repository.
  const isDictated = ({ name, repo }: Pick<Source, "name" | "repo">): boolean =>
    narrowing.extra.some((file) => file.name === name) ||
    (Object.hasOwn(selection.repositories ?? {}, name) && selection.repositories?.[name] !== repo)
  const suspects = new Set(installed.filter(isDictated).map(({ name }) => name))
  if (suspects.size === 0) return { request, narrowing }
  const fresh = yield* solve(
    sources,
    { architecture, installed: [], request: { ...request, upgrade: undefined } },
    narrowing,
  )
  const moving = fresh.operations
    .flatMap(({ to }) => (to && suspects.has(to.name) && differs(to) ? [to] : []))
    .filter(({ name, repo }) => repo === null || repo !== now.get(name)?.repo)
  return {
    request: { ...request, reinstall: [...new Set([...(request.reinstall ?? []), ...moving])] },
    narrowing,
  }
})
