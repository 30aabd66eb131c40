import { printable, quote } from "@peipkg/text"
import type { Fields } from "./fields.ts"
import { checkArchitecture, checkName, type Identity } from "./identity.ts"
import type { Limits } from "./limits.ts"
import { readRelations, type Relations } from "./old_relations.ts"
import { SIDE_EFFECTS, type SideEffect } from "./tables.ts"
import { checkVersion } from "./version.ts"

/** What a manifest says and an index entry repeats, in schema order. */
export interface Metadata extends Identity, Relations {
  readonly description: string
  readonly license: string
  readonly homepage: string
  readonly side_effects: readonly SideEffect[]
  readonly size_installed: number
}

const WEB_URL = /^https?:\/\/(?!\/)(?:[\w.~:/?#[\]@!$&'()*+,;=-]|%[\da-f]{2})+$/i

function readSideEffects(fields: Fields): readonly SideEffect[] {
  const names = fields.strings("side_effects", [])
  for (const [index, name] of names.entries()) {
    if (!Object.hasOwn(SIDE_EFFECTS, name)) {
      const known = Object.keys(SIDE_EFFECTS).join(", ")
      throw fields.invalid("side_effects", `names ${quote(name)}, which is none of ${known}`)
    }
    if (names.indexOf(name) !== index) throw fields.invalid("side_effects", `repeats ${name}`)
  }
  return names as SideEffect[]
}

export function readMetadata(fields: Fields, limits: Limits): Metadata {
  const description = fields.string("description", "")
  if (printable(description) !== description)
    throw fields.invalid("description", "must be printable")
  const homepage = fields.string("homepage", "")
  if (
    homepage !== "" &&
    !(homepage.length < 65_536 && WEB_URL.test(homepage) && URL.canParse(homepage))
  ) {
    throw fields.invalid("homepage", "must be an http or https URL")
  }
  const relations = readRelations(fields, limits)
  return {
    name: checkName(fields.string("name")),
    version: checkVersion(fields.string("version")),
    architecture: checkArchitecture(fields.string("architecture")),
    description,
    license: fields.string("license", ""),
    homepage,
    dependencies: relations.dependencies,
    optional_dependencies: relations.optional_dependencies,
    conflicts: relations.conflicts,
    provides: relations.provides,
    replaces: relations.replaces,
    side_effects: readSideEffects(fields),
    size_installed: fields.integer("size_installed"),
  }
}
