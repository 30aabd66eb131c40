import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import {
  formatTimestamp,
  FormatError,
  oddCharacter,
  type PackManifest,
  throwFaults,
} from "@peipkg/format"
import { decodeDocument, Manifest } from "@peipkg/format/schema"
import { decodeEdited } from "@peipkg/text"
import { decode, linesOf, type Locate, type Shape } from "@peipkg/text/schema"
import { parseToml } from "@peipkg/text/toml"
import * as Schema from "effect/Schema"
import { parseEditedJson } from "./edited_json.ts"
import { WrittenManifest } from "./manifest_schema.ts"

/** With faults, the manifest has stand-ins for the faulty fields, and serves only to find more. */
export interface CheckedManifest {
  readonly manifest: PackManifest
  readonly faults: readonly PeipkgError[]
}

type Key = keyof typeof WrittenManifest.fields
const KEYS = Object.keys(WrittenManifest.fields) as Key[]
const RULE = "Write it as the message says; `peipkg schema manifest` describes every field."

/** The schema that knows every key, and checks only one. */
function only(key: Key | undefined): Shape<Record<string, unknown>> {
  const fields = KEYS.map((each) => [
    each,
    each === key ? WrittenManifest.fields[each] : Schema.optional(Schema.Unknown),
  ])
  return Schema.Struct(Object.fromEntries(fields) as Record<string, Schema.Codec<unknown>>)
}

/** A script may write `undefined` for a field that it leaves out. */
function withoutUndefined(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutUndefined)
  if (typeof value !== "object" || value === null || value instanceof Date) return value
  const defined = Object.entries(value).filter(([, each]) => each !== undefined)
  return Object.fromEntries(defined.map(([key, each]) => [key, withoutUndefined(each)]))
}

/** What a package's manifest must also obey, and the rule that only `pack` keeps. */
function checkField(key: Key, value: unknown, where: string): void {
  if (key === "description" && oddCharacter(String(value)) !== "") {
    const message = `${where}: description must be printable ASCII${oddCharacter(String(value))}`
    const hint = "PSD-009 §3.3 allows one line of ASCII: write - for a dash, and straight quotes."
    throw new FormatError("field-value", message, { hint, details: { field: key } })
  }
  try {
    decodeDocument(Schema.Struct({ [key]: Manifest.fields[key] }), { [key]: value }, where)
  } catch (thrown) {
    const error = toPeipkgError(thrown)
    throw error.code.startsWith("field-") ? error.with({ hint: RULE }) : error
  }
}

/** Checks a manifest as its author wrote it, field by field, and fills in what may be left out. */
export function checkManifest(
  written: unknown,
  locate: Locate,
  defaultTime: number,
): CheckedManifest {
  if (typeof written !== "object" || written === null || Array.isArray(written))
    decode(WrittenManifest, written, locate)
  const table = withoutUndefined(written) as Record<string, unknown>
  const build = { timestamp: formatTimestamp(defaultTime), farm_id: "local", source_ref: "unknown" }
  const fields: Record<string, unknown> = {
    schema_version: 1,
    name: "unnamed",
    version: "0-1",
    dependencies: [],
    conflicts: [],
    build,
  }
  const faults: PeipkgError[] = []
  for (const key of [
    ...Object.keys(table).filter((each) => !KEYS.includes(each as Key)),
    ...KEYS,
  ]) {
    const known = KEYS.find((each) => each === key)
    try {
      const given = decode(only(known), key in table ? { [key]: table[key] } : {}, locate)[key]
      if (known === undefined || given === undefined) continue
      const value = key === "build" ? { ...build, ...(given as object) } : given
      checkField(known, value, locate([key]))
      fields[key] = value
    } catch (error) {
      faults.push(toPeipkgError(error))
    }
  }
  // The places where files may go depend on it.
  if (fields.architecture === undefined) throwFaults(faults)
  const manifest = decodeDocument(Manifest, { ...fields, size_installed: 0 }, locate([]))
  const side_effects = fields.side_effects === undefined ? undefined : manifest.side_effects
  return { manifest: { ...manifest, side_effects }, faults }
}

/** Reads a hand-edited manifest, in JSON or TOML. */
export function parseManifestFile(
  bytes: Uint8Array,
  file: string,
  defaultTime: number,
): CheckedManifest {
  const text = decodeEdited(bytes, file)
  // JSON has no comments, but a file that opens with one of JavaScript's is not meant as TOML.
  const value = /^\s*(?:\{|\/[/*])/.test(text) ? parseEditedJson(text, file) : parseToml(text, file)
  return checkManifest(value, linesOf(text, file), defaultTime)
}
