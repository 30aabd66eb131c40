import { isDeepStrictEqual } from "node:util"
import { attempt } from "@peipkg/errors/effect"
import { compareVersions, labelOf } from "@peipkg/format"
import { formatDuration } from "@peipkg/text"
import { DAY, type IndexEntry } from "@peipkg/trust"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { isAhead } from "./dating.ts"
import { obstacles } from "./installable.ts"
import { recall } from "./memory.ts"
import { type Publication, readPublication } from "./publication.ts"
import type { Published } from "./revision.ts"
import { openServed } from "./served_directory.ts"
import type { Publishing } from "./signing.ts"
import { keysOf, trace } from "./trace.ts"
import { type Listed, verifyEntry } from "./verify_entry.ts"

export interface RepositoryReport extends Published {
  readonly ok: boolean
  /** How many package versions were checked. */
  readonly checked: number
  readonly problems: readonly string[]
  /** Worth knowing, but no fault: an unsigned package, or an old version by a withdrawn key. */
  readonly notes: readonly string[]
}

interface VerifyOptions {
  readonly now: number
  readonly anchors: readonly string[]
  readonly allowInsecure: boolean
}

const identify = (entry: IndexEntry): string =>
  `${labelOf(entry)} ${entry.architecture} ${entry.hash.value}`

/** Faults of the indexes themselves, and the rules that tie the two (PSD-009 §6.3.5, §6.3.6). */
function* indexProblems({ active, archive }: Publication, now: number): Generator<string> {
  for (const { kind, generated_at, spoiled } of [active, archive]) {
    if (isAhead(Date.parse(generated_at), now))
      yield `the ${kind} index is dated ${generated_at}, in the future; \`peipkg publish touch\` dates it anew`
    yield* new Set(spoiled.map(({ name, error }) => `${name}: ${error.message}`))
  }
  const archived = new Set(archive.packages.map(identify))
  for (const entry of active.packages)
    if (!archived.has(identify(entry))) yield `${labelOf(entry)}: the archive index lacks it`
  for (const [i, entry] of archive.packages.entries()) {
    const previous = archive.packages[i - 1]
    if (previous?.name === entry.name && compareVersions(previous.version, entry.version) < 0)
      yield `${labelOf(entry)}: the archive index lists it after an older version`
  }
}

/** Every entry of either index, and only once where the two say the same. */
function allListed({ active, archive }: Publication): Listed[] {
  const current = new Map(active.packages.map((entry) => [entry.name, entry]))
  const older = archive.packages.filter(
    (entry) => !isDeepStrictEqual(entry, current.get(entry.name)),
  )
  return [
    ...active.packages.map((entry): Listed => ({ entry, kind: "active" })),
    ...older.map((entry): Listed => ({ entry, kind: "archive" })),
  ].sort((a, b) => a.entry.name.localeCompare(b.entry.name, "en"))
}

/** Checks every signature, package and chunk of a repository, as its consumers will. */
export const verifyRepository: (
  directory: string,
  options: VerifyOptions,
) => Publishing<RepositoryReport> = Effect.fn("verifyRepository")(function* (
  directory,
  { now, anchors, allowInsecure },
) {
  const served = yield* openServed(directory, "read")
  const before = yield* attempt(() => readPublication(served, now))
  const memory = yield* recall(served.path, before.descriptor.repo.name)
  const { descriptor, active, archive } = before
  const [problems, notes] = [[...indexProblems(before, now)], [] as string[]]

  const traced = yield* Effect.result(
    attempt(() => trace(before, { own: undefined, anchors, memory, now })),
  )
  if (Result.isFailure(traced)) problems.push(`${traced.failure.message}. ${traced.failure.hint}`)
  const age = now - Date.parse(active.generated_at)
  if (age > 30 * DAY)
    notes.push(`the index is ${formatDuration(age)} old, so consumers may find it stale`)

  for (const listed of allListed(before)) {
    const label = labelOf(listed.entry)
    const result = yield* Effect.result(
      verifyEntry({ served, before, memory, now, allowInsecure }, listed),
    )
    if (Result.isFailure(result)) problems.push(`${label}: ${result.failure.message}`)
    const found = Result.getOrElse(result, ({ details }) => (details.notes ?? []) as string[])
    notes.push(...found.map((note) => `${label}: ${note}`))
  }
  // Another repository may supply what is missing, but none mends a cycle.
  for (const [entry, { code, message }] of obstacles(active.packages, archive.packages)) {
    if (code === "dependency-cycle") problems.push(`${labelOf(entry)}: ${message}`)
    else
      notes.push(`${labelOf(entry)}: it cannot be installed from this repository alone: ${message}`)
  }
  return {
    name: descriptor.repo.name,
    index_version: active.index_version,
    packages: active.packages.length,
    keys: keysOf(descriptor),
    anchor: before.descriptorSigner,
    ok: problems.length === 0,
    checked: archive.packages.length,
    problems: [...new Set(problems)],
    notes: [...new Set(notes)],
  }
}, Effect.scoped)
