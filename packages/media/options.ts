import { options } from "@peipkg/plan/operation"
import { integer } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"

const Strings = Schema.optional(Schema.Array(Schema.String))

export const MediumOptions = options({
  /** The operator's fingerprints for the medium's repositories. */
  anchors: Strings,
  /** The rescue image's anchors file: `/conf/peipkg/official.anchors` unless given, and `false` for none. */
  imageAnchors: Schema.optional(Schema.Union([Schema.String, Schema.Literal(false)])),
})
export type MediumOptions = typeof MediumOptions.Type

export const OwnScript = Schema.Struct({
  /** An SDK script for the installer to run in place of `install`. It is bundled with all that it imports. */
  script: Schema.optional(Schema.String),
  /** Directories of the script's own files. It finds them by `import.meta.dirname`. */
  include: Strings,
})
export type OwnScript = typeof OwnScript.Type

export const CreateOptions = options({
  ...OwnScript.fields,
  /** Roots whose installed builds it carries too, to repair them. */
  for: Strings,
  /** Files are split into parts of this size: 2 GiB unless given. */
  partBytes: Schema.optional(integer(1, 2 ** 32 - 1)),
})
export type CreateOptions = typeof CreateOptions.Type

/** The root that made the medium need not be told its script. */
export const VerifyOptions = options({ ...OwnScript.fields, anchors: Strings })
export type VerifyOptions = typeof VerifyOptions.Type
