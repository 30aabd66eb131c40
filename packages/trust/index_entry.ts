import { checkLimit, type Limits, type Manifest } from "@peipkg/format"
import {
  checkRelationLimits,
  decodeDocument,
  Metadata,
  Sha256,
  WholeNumber,
} from "@peipkg/format/schema"
import { quote } from "@peipkg/text"
import { converted } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"
import { TrustError } from "./errors.ts"
import { isPlainEntry } from "./plain_entry.ts"

const ChunkHash = converted(
  Schema.String.check(Schema.isPattern(/^[0-9a-fA-F]{64}$/u, { expected: "a SHA-256" })),
  (hash) => hash.toLowerCase(),
)

const Entry = Schema.Struct({
  ...Metadata.fields,
  size_compressed: WholeNumber,
  hash: Schema.Struct({ algorithm: Schema.Literal("sha256"), value: Sha256 }),
  url: Schema.String,
  build: Schema.optional(
    Schema.Struct({
      timestamp: Schema.optional(Schema.String),
      farm_id: Schema.optional(Schema.String),
    }),
  ),
  /** Its pieces in the hash stores, in order. Other consumers ignore it. */
  chunks: Schema.optional(Schema.Array(Schema.Struct({ hash: ChunkHash, size: WholeNumber }))),
})

/** One package as an index advertises it (PSD-009 §6.2.4). */
export type IndexEntry = typeof Entry.Type & {
  /** Optional fields that the index left out, and that therefore cannot contradict the manifest. */
  readonly omitted?: readonly string[] | undefined
}

const OPTIONAL = [
  "description",
  "license",
  "homepage",
  "optional_dependencies",
  "provides",
  "replaces",
  "side_effects",
] as const
const REQUIRED = [
  "name",
  "version",
  "architecture",
  "dependencies",
  "conflicts",
  "size_installed",
] as const

/** Decodes an entry's parsed JSON. */
export function decodeEntry(raw: unknown, what: string, limits: Limits): IndexEntry {
  const fields = (raw ?? {}) as Record<string, unknown>
  checkRelationLimits(fields, limits)
  if (Array.isArray(fields.chunks)) checkLimit(limits, "chunks", fields.chunks.length, what)
  return isPlainEntry(raw) ? (raw as IndexEntry) : decodeBySchema(raw, what)
}

export function decodeBySchema(raw: unknown, what: string): IndexEntry {
  const entry = decodeDocument(Entry, raw, what)
  const omitted = OPTIONAL.filter((key) => !Object.hasOwn(raw as object, key))
  return omitted.length === 0 ? entry : { ...entry, omitted }
}

/** Any difference in a field that the index carries refuses the package (PSD-009 §6.2.5). */
export function checkAgainstIndex(manifest: Manifest, entry: IndexEntry): void {
  // `arch: "any"` is the default, so writing it or not is no difference.
  const spell = (value: unknown): string =>
    JSON.stringify(value, (key, v: unknown) => (key === "arch" ? undefined : v))
  const carried = [...REQUIRED, ...OPTIONAL.filter((key) => !entry.omitted?.includes(key))]
  const pairs: [string, unknown, unknown][] = [
    ...carried.map((key): [string, unknown, unknown] => [key, manifest[key], entry[key]]),
    ["build.timestamp", manifest.build.timestamp, entry.build?.timestamp],
    ["build.farm_id", manifest.build.farm_id, entry.build?.farm_id],
  ]
  for (const [field, own, listed] of pairs) {
    if (listed === undefined || spell(own) === spell(listed)) continue
    const values = `${spell(own).slice(0, 200)} in the package and ${spell(listed).slice(0, 200)} in the index`
    throw new TrustError("manifest-index-mismatch", `${field} is ${values}`, { details: { field } })
  }
}

/** PSD-009 §7.6.7. An empty allowlist allows every farm. */
export function checkFarm(farm: string, allowlist: readonly string[]): void {
  if (allowlist.length === 0 || allowlist.includes(farm)) return
  throw new TrustError(
    "farm-not-allowed",
    `it was built by the farm ${quote(farm)}, which is not allowed`,
  )
}
