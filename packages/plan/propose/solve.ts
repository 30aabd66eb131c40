import { warn } from "@peipkg/audit"
import type { PeipkgError } from "@peipkg/errors"
import { attempt } from "@peipkg/errors/effect"
import { Offline } from "@peipkg/index"
import { type Offers, offersOf, type Resolution, resolve, type ResolveInput } from "@peipkg/resolve"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { Source } from "../source.ts"
import type { Sources } from "../sources.ts"

/** What a system file does to the candidates. */
export interface Narrowing {
  readonly extra: readonly Source[]
  admits(this: void, source: Source): boolean
}

function joined(
  listed: Offers<Source>,
  extra: readonly Source[],
  admits: Narrowing["admits"],
): Offers<Source> {
  const own = offersOf(extra)
  const ask = (question: "named" | "providing" | "replacing") => (name: string) =>
    [...own[question](name), ...listed[question](name)].filter(admits)
  return {
    ...listed,
    named: ask("named"),
    providing: ask("providing"),
    replacing: ask("replacing"),
    names: () => [...own.names(), ...listed.names()],
  }
}

/** The packages that a failure to resolve turns on. */
export const namesIn = ({ details }: PeipkgError): string[] =>
  Array.isArray(details.packages) ? details.packages.map(String) : []

/**
 * Resolves from the active indexes, and opens the archives one by one, the most trusted first, for as
 * long as an older version could help. So no plan waits on an archive that is less trusted than it
 * needs. Where one cannot be had, the builds from it that the cache holds serve instead.
 */
export const solve = Effect.fn("solve")(function* (
  sources: Sources,
  input: Omit<ResolveInput<Source>, "available">,
  narrowing?: Narrowing,
) {
  const { indexes } = sources
  const [listed, online] = [yield* indexes.offers(), (yield* Offline) === undefined]
  const extra = [...(narrowing?.extra ?? [])]
  const sought = new Set<string>()
  const reported = new Set(indexes.failures.keys())

  const wanting = (result: Result.Result<Resolution<Source>, PeipkgError>): string | undefined => {
    const unopened = indexes.unopened()
    if (Result.isSuccess(result)) {
      const { needed, useful } = result.success.archives
      return unopened.find((repo) => useful || needed.includes(repo))
    }
    // A medium, or a repository that a name is bound to, may hold a package only at an older version.
    const worthTrying = result.failure.details.needs_archive === true || !online || narrowing
    return worthTrying ? unopened[0] : undefined
  }

  for (;;) {
    const available = joined(listed, extra, narrowing?.admits ?? (() => true))
    const result = yield* Effect.result(attempt(() => resolve({ ...input, available })))
    const names = Result.isSuccess(result)
      ? result.success.operations.map(({ name }) => name)
      : namesIn(result.failure)

    const unsought = names.filter((name) => !sought.has(name))
    const blocked = Result.isFailure(result)
      ? indexes.failures.size > 0
      : result.success.archives.needed.some((repo) => indexes.failures.has(repo))
    if (blocked && unsought.length > 0) {
      for (const name of unsought) sought.add(name)
      const cached = yield* sources.cached(unsought, [...indexes.failures.keys()])
      extra.push(...cached)
      if (cached.length > 0) continue
    }
    const next = wanting(result)
    if (next !== undefined) {
      yield* indexes.openArchive(next)
      continue
    }

    // Blocking a repository's archive must not promote a less trusted one, nor pass for a missing version.
    const decisive = Result.isSuccess(result)
      ? result.success.archives.needed
      : names.flatMap((name) => listed.named(name).slice(0, 1)).flatMap(({ repo }) => repo ?? [])
    const [fault] = decisive.flatMap((repo) => indexes.archiveFault(repo, names) ?? [])
    if (fault !== undefined && online) return yield* Effect.fail(fault)
    for (const [repo, { message }] of indexes.failures)
      if (!reported.has(repo)) yield* warn("archive-unusable", message)
    return yield* Effect.fromResult(result)
  }
})
