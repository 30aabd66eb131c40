import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import { FormatError, type Limits, parseJson } from "@peipkg/format"
import { readDocument, SchemaVersion, Timestamp, WholeNumber } from "@peipkg/format/schema"
import { quote } from "@peipkg/text"
import * as Schema from "effect/Schema"
import { TrustError } from "./errors.ts"
import { decodeEntry, type IndexEntry } from "./index_entry.ts"
import { type Span, splitIndex } from "./split_index.ts"

const IndexKind = Schema.Literals(["active", "archive"])
export type IndexKind = typeof IndexKind.Type

/** An index (PSD-009 §6.2.2) apart from its entries. */
export type IndexHeader = typeof IndexHeader.Type
const IndexHeader = Schema.Struct({
  schema_version: SchemaVersion,
  repo: Schema.String,
  kind: IndexKind,
  index_version: WholeNumber.check(Schema.isGreaterThan(0, { expected: "positive" })),
  generated_at: Timestamp,
  /** The `descriptor_version` that it was published with. Other consumers ignore it. */
  min_descriptor_version: Schema.optionalKey(WholeNumber),
})
const Outline = Schema.Struct({ ...IndexHeader.fields, packages: Schema.Array(Schema.Never) })

export interface PackageIndex extends IndexHeader {
  readonly packages: readonly IndexEntry[]
}

/** An entry that cannot be used: a bad one, or a sound one that shares its name with a bad one. */
export interface SpoiledEntry {
  /** Empty if the entry has none. */
  readonly name: string
  readonly error: PeipkgError
  /** The entry as the index has it. */
  readonly raw: unknown
}

export interface LenientIndex extends PackageIndex {
  readonly spoiled: readonly SpoiledEntry[]
}

/** The index that was asked for. `repo` is the descriptor's name, where that is known. */
export interface ExpectedIndex {
  readonly kind: IndexKind
  readonly repo: string | undefined
}

/** Past this many entries without even a name, the document is no index at all. */
const MAX_NAMELESS = 100
const SPOILED = "Tell the repository's publisher. Its other packages can still be used."

export function checkExpected(header: IndexHeader, expected: ExpectedIndex): void {
  for (const key of ["kind", "repo"] as const) {
    const [found, wanted = found] = [header[key], expected[key]]
    if (found === wanted) continue
    const message = `the ${expected.kind} index has ${key} ${quote(found)}, not ${quote(wanted)}`
    throw new TrustError("index-mismatch", message)
  }
}

/** An index's header alone. Neither its entries nor its signature are checked. */
export function parseIndexHeader(bytes: Uint8Array): IndexHeader {
  return readDocument(
    IndexHeader,
    splitIndex(bytes, "the index", () => {}),
    "the index",
  )
}

export interface Scanned<A> {
  readonly header: IndexHeader
  /** What was kept of each entry whose name is not spoiled, in order. */
  readonly sound: readonly A[]
  readonly spoiled: readonly { name: string; error: PeipkgError; span: Span }[]
}

/**
 * Checks a whole index, one entry at a time. A bad or repeated entry spoils its own name. Bad JSON,
 * a bad header or names out of order refuse the whole document.
 */
export function scanIndex<A>(
  bytes: Uint8Array,
  expected: ExpectedIndex,
  limits: Limits,
  keep: (entry: IndexEntry, span: Span) => A,
): Scanned<A> {
  const what = `the ${expected.kind} index`
  const found: { name: string; span: Span; kept?: A }[] = []
  const [seen, faults] = [new Set<string>(), new Map<string, PeipkgError>()]
  let nameless = 0
  const rest = splitIndex(bytes, what, (span) => {
    const place = `${what}: packages[${found.length}]`
    const raw = parseJson(bytes.subarray(...span), place) as { name?: unknown } | null
    const name = typeof raw?.name === "string" ? raw.name : ""
    const subject = name === "" ? place : `${what}'s entry for ${quote(name)}`
    try {
      const entry = decodeEntry(raw, subject, limits)
      if (expected.kind === "active" && seen.has(name))
        throw new FormatError("field-value", `${subject} is repeated`)
      seen.add(name)
      found.push({ name, span, kept: keep(entry, span) })
    } catch (thrown) {
      if (name === "" && ++nameless > MAX_NAMELESS) throw thrown
      const error = toPeipkgError(thrown)
      const placed = error.message.startsWith(subject) ? error : error.about(subject)
      const hint = error.code === "limit-exceeded" ? error.hint : SPOILED
      if (!faults.has(name)) faults.set(name, placed.with({ hint }))
      found.push({ name, span })
    }
  })
  const { packages: _, ...header } = readDocument(Outline, rest, what)
  checkExpected(header, expected)

  const [sound, spoiled]: [A[], Scanned<A>["spoiled"][number][]] = [[], []]
  let previous = ""
  for (const { name, span, kept } of found) {
    const error = faults.get(name)
    if (error !== undefined) spoiled.push({ name, error, span })
    if (error !== undefined || kept === undefined) continue
    if (name < previous) {
      const message = `${what}: packages lists ${name} out of order`
      throw new FormatError("field-value", message, { details: { field: "packages" } })
    }
    previous = name
    sound.push(kept)
  }
  return { header, sound, spoiled }
}

/** A whole index, in which a bad entry spoils only its own name. Its signature is not checked. */
export function parseIndexLeniently(
  bytes: Uint8Array,
  expected: ExpectedIndex,
  limits: Limits,
): LenientIndex {
  const { header, sound, spoiled } = scanIndex(bytes, expected, limits, (entry) => entry)
  return {
    ...header,
    packages: sound,
    spoiled: spoiled.map(({ name, error, span }) => {
      return { name, error, raw: parseJson(bytes.subarray(...span), name) }
    }),
  }
}

/** A whole index, every entry of which must be sound, so that writing it again loses none. */
export function parseIndex(
  bytes: Uint8Array,
  expected: ExpectedIndex,
  limits: Limits,
): PackageIndex {
  const { header, sound, spoiled } = scanIndex(bytes, expected, limits, (entry) => entry)
  if (spoiled[0] !== undefined) throw spoiled[0].error
  return { ...header, packages: sound }
}
