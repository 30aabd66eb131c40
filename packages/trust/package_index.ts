import { isSha256Hex } from "@peipkg/crypto"
import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import {
  Fields,
  type Limits,
  type Manifest,
  type Metadata,
  parseJson,
  readMetadata,
  readTimestamp,
} from "@peipkg/format"
import { quote } from "@peipkg/text"
import { TrustError } from "./errors.ts"

export type IndexKind = "active" | "archive"

/** One package as an index advertises it (PSD-009 §6.2.4). */
export interface IndexEntry extends Metadata {
  readonly size_compressed: number
  readonly hash: { readonly algorithm: "sha256"; readonly value: string }
  readonly url: string
  readonly build?:
    { readonly timestamp?: string | undefined; readonly farm_id?: string | undefined } | undefined
  /** Its pieces in the hash stores, in order. Other consumers ignore it. */
  readonly chunks?: readonly { readonly hash: string; readonly size: number }[] | undefined
  /** Optional fields that the index left out, and that therefore cannot contradict the manifest. */
  readonly omitted?: readonly string[] | undefined
}

export interface IndexHeader {
  readonly schema_version: 1
  readonly repo: string
  readonly kind: IndexKind
  readonly index_version: number
  readonly generated_at: string
  readonly min_descriptor_version?: number
}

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

function sha256Field(fields: Fields, key: string, anyCase: boolean = false): string {
  const value = anyCase ? fields.string(key).toLowerCase() : fields.string(key)
  if (!isSha256Hex(value)) throw fields.invalid(key, "is not a lowercase SHA-256")
  return value
}

function readEntry(fields: Fields, limits: Limits): IndexEntry {
  const hash = fields.object("hash")
  if (hash.string("algorithm") !== "sha256") throw hash.invalid("algorithm", "is not sha256")
  const build = fields.has("build") ? fields.object("build") : undefined
  const omitted = OPTIONAL.filter((key) => !fields.has(key))
  return Object.assign(readMetadata(fields, limits), {
    size_compressed: fields.integer("size_compressed"),
    hash: { algorithm: "sha256" as const, value: sha256Field(hash, "value") },
    url: fields.string("url"),
    build: build && {
      timestamp: build.has("timestamp") ? build.string("timestamp") : undefined,
      farm_id: build.has("farm_id") ? build.string("farm_id") : undefined,
    },
    chunks: fields.has("chunks")
      ? fields
          .objects("chunks")
          .map((chunk) => ({ hash: sha256Field(chunk, "hash", true), size: chunk.integer("size") }))
      : undefined,
    omitted: omitted.length === 0 ? undefined : omitted,
  })
}

/** A whole index, every entry of which must be sound. `repo` is the descriptor's name, if known. */
export function parseIndex(
  bytes: Uint8Array,
  expected: { kind: IndexKind; repo: string | undefined },
  limits: Limits,
): PackageIndex {
  const { spoiled, ...index } = parseIndexLeniently(bytes, expected, limits)
  if (spoiled[0] !== undefined) throw spoiled[0].error
  return index
}

/** A whole index, in which a bad entry spoils only its own name. */
export function parseIndexLeniently(
  bytes: Uint8Array,
  { kind, repo }: { kind: IndexKind; repo: string | undefined },
  limits: Limits,
): LenientIndex {
  const what = `the ${kind} index`
  const fields = new Fields(parseJson(bytes, what), what)
  fields.checkSchemaVersion()
  for (const [key, expected] of Object.entries({ kind, repo })) {
    const found = fields.string(key)
    if (expected === undefined || found === expected) continue
    throw new TrustError(
      "index-mismatch",
      `${what} has ${key} ${quote(found)}, not ${quote(expected)}`,
    )
  }
  const index_version = fields.integer("index_version")
  if (index_version === 0) throw fields.invalid("index_version", "must be positive")
  const generated_at = readTimestamp(fields, "generated_at")
  const [faults, raws] = [new Map<string, PeipkgError>(), fields.array("packages")]
  const nameOf = (raw: unknown): string => String((raw as { name?: unknown } | null)?.name ?? "")
  const packages = raws
    .flatMap((raw, i) => {
      try {
        return [readEntry(new Fields(raw, "packages", fields, i), limits)]
      } catch (error) {
        faults.set(nameOf(raw), toPeipkgError(error))
        return []
      }
    })
    .filter(({ name }) => !faults.has(name))
  const spoiled = raws.flatMap((raw) => {
    const error = faults.get(nameOf(raw))
    return error === undefined ? [] : [{ name: nameOf(raw), error, raw }]
  })
  for (let i = 1; i < packages.length; i++) {
    const [previous, { name }] = [packages[i - 1]!.name, packages[i]!]
    if (previous < name || (previous === name && kind === "archive")) continue
    throw fields.invalid("packages", `repeats ${name} or lists it out of order`)
  }
  return {
    schema_version: 1,
    repo: fields.string("repo"),
    kind,
    index_version,
    generated_at,
    ...(fields.has("min_descriptor_version") && {
      min_descriptor_version: fields.integer("min_descriptor_version"),
    }),
    packages,
    spoiled,
  }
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
