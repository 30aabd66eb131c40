import { decodeBase64 } from "@peipkg/crypto"
import { compareUtf8 } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import { Fields } from "./fields.ts"
import { parseJson } from "./json.ts"
import { checkLimit, type Limits, maxJsonValues } from "./limits.ts"
import { type Metadata, readMetadata } from "./metadata.ts"
import { LATER_FIELDS, MAX_DESCRIPTOR_BYTES } from "./tables.ts"
import { readTimestamp } from "./timestamp.ts"

/** A security descriptor, in unpadded base64, for one file or directory of the package. */
export interface SdOverride {
  readonly path: string
  readonly sd: string
}

/** `.peipkg/manifest.json` (PSD-009 §3.3), with every optional field filled in. */
export interface Manifest extends Metadata {
  readonly schema_version: 1
  readonly sd_overrides: readonly SdOverride[]
  readonly build: {
    readonly timestamp: string
    readonly farm_id: string
    readonly source_ref: string
  }
}

function readOverrides(fields: Fields, limits: Limits): SdOverride[] {
  checkLimit(limits, "sd_overrides", fields.array("sd_overrides", []).length, "sd_overrides")
  let previous: string | undefined
  return fields.objects("sd_overrides", []).map((override) => {
    const [path, sd] = [override.string("path"), override.string("sd")]
    if (previous !== undefined && compareUtf8(previous, path) >= 0) {
      throw override.invalid("path", "is repeated or out of order")
    }
    previous = path
    if (Math.floor((sd.length * 3) / 4) > MAX_DESCRIPTOR_BYTES) {
      throw override.invalid("sd", `is longer than ${MAX_DESCRIPTOR_BYTES} bytes`)
    }
    if (decodeBase64(sd) === undefined) throw override.invalid("sd", "is not unpadded base64")
    return { path, sd }
  })
}

/** The result's keys are in schema order, so encoding it gives the canonical document. */
export function readManifest(fields: Fields, limits: Limits): Manifest {
  fields.checkSchemaVersion()
  const metadata = readMetadata(fields, limits)
  const build = fields.object("build")
  return {
    schema_version: 1,
    ...metadata,
    sd_overrides: readOverrides(fields, limits),
    build: {
      timestamp: readTimestamp(build, "timestamp"),
      farm_id: build.string("farm_id"),
      source_ref: build.string("source_ref"),
    },
  }
}

/** `laterFields` are those of later revisions that change what an install means; we ignore them. */
export function parseManifest(
  bytes: Uint8Array,
  limits: Limits,
): { manifest: Manifest; laterFields: string[] } {
  const fields = new Fields(parseJson(bytes, "the manifest", maxJsonValues(limits)), "the manifest")
  if (bytes.at(-1) !== 0x0a || bytes.at(-2) === 0x0a) {
    throw new FormatError("manifest-newline", "the manifest does not end with a single newline")
  }
  const manifest = readManifest(fields, limits)
  return { manifest, laterFields: LATER_FIELDS.filter((key) => fields.has(key)) }
}

/** A manifest's overrides as bytes, by payload path (a directory's trailing slash is dropped). */
export function overridesOf({
  sd_overrides,
}: Pick<Manifest, "sd_overrides">): Map<string, Uint8Array> {
  return new Map(
    sd_overrides.map(({ path, sd }) => [
      path.replace(/\/$/, ""),
      decodeBase64(sd) ?? Uint8Array.of(),
    ]),
  )
}
