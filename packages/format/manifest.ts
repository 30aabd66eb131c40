import { decodeBase64 } from "@peipkg/crypto"
import { compareUtf8, quote } from "@peipkg/text"
import * as Schema from "effect/Schema"
import { decodeDocument, orElse, SchemaVersion, Timestamp } from "./document.ts"
import { FormatError } from "./errors.ts"
import { parseJson } from "./json.ts"
import { checkLimit, type Limits, maxJsonValues } from "./limits.ts"
import { Metadata } from "./metadata.ts"
import { checkRelationLimits } from "./relations.ts"
import { LATER_FIELDS, MAX_DESCRIPTOR_BYTES } from "./tables.ts"

/** A security descriptor, in unpadded base64, for one file or directory of the package. */
const SdOverride = Schema.Struct({
  path: Schema.String,
  sd: Schema.String.check(
    Schema.makeFilter(
      (sd) => Math.floor((sd.length * 3) / 4) <= MAX_DESCRIPTOR_BYTES && !!decodeBase64(sd),
      { expected: `at most ${MAX_DESCRIPTOR_BYTES} bytes, in unpadded base64` },
    ),
  ),
})

const SdOverrides = Schema.Array(SdOverride).check(
  Schema.makeFilter((all) => {
    const bad = all.find(({ path }, i) => i > 0 && compareUtf8(all[i - 1]!.path, path) >= 0)
    return bad && `repeats ${quote(bad.path)}, or lists it out of order`
  }),
)

/**
 * `.peipkg/manifest.json` (PSD-009 §3.3), with every optional field filled in. Its keys are in
 * schema order, so encoding one gives the canonical document.
 */
export type Manifest = typeof Manifest.Type
export const Manifest = Schema.Struct({
  schema_version: SchemaVersion,
  ...Metadata.fields,
  sd_overrides: orElse(SdOverrides, []),
  build: Schema.Struct({ timestamp: Timestamp, farm_id: Schema.String, source_ref: Schema.String }),
})

export function decodeManifest(value: unknown, limits: Limits): Manifest {
  checkRelationLimits(value, limits)
  const overrides = (value as { sd_overrides?: unknown } | null)?.sd_overrides
  if (Array.isArray(overrides)) checkLimit(limits, "sd_overrides", overrides.length, "sd_overrides")
  return decodeDocument(Manifest, value, "the manifest")
}

/** `laterFields` are those of later revisions that change what an install means; we ignore them. */
export function parseManifest(
  bytes: Uint8Array,
  limits: Limits,
): { manifest: Manifest; laterFields: string[] } {
  const value = parseJson(bytes, "the manifest", maxJsonValues(limits))
  if (bytes.at(-1) !== 0x0a || bytes.at(-2) === 0x0a) {
    throw new FormatError("manifest-newline", "the manifest does not end with a single newline")
  }
  const manifest = decodeManifest(value, limits)
  return { manifest, laterFields: LATER_FIELDS.filter((key) => key in (value as object)) }
}
