import { printable } from "@peipkg/text"
import * as Schema from "effect/Schema"
import { accepted, orElse, WholeNumber } from "./document.ts"
import { checkArchitecture } from "./identity.ts"
import { PackageName, Relations } from "./relations.ts"
import { SIDE_EFFECTS, type SideEffect } from "./tables.ts"
import { checkVersion } from "./version.ts"

const WEB_URL = /^https?:\/\/(?!\/)(?:[\w.~:/?#[\]@!$&'()*+,;=-]|%[\da-f]{2})+$/i

/** PSD-009 §3.3 allows ASCII only, but most real packages have a dash or an accent. */
const Description = Schema.String.check(
  Schema.makeFilter((text) => printable(text) === text, {
    expected: "one line, without control or direction-changing characters",
  }),
)

const Homepage = Schema.String.check(
  Schema.makeFilter(
    (url) => url === "" || (url.length < 65_536 && WEB_URL.test(url) && URL.canParse(url)),
    { expected: "an http or https URL, with anything but ASCII percent-encoded" },
  ),
)

const SideEffects = Schema.Array(Schema.Literals(Object.keys(SIDE_EFFECTS) as SideEffect[])).check(
  Schema.makeFilter((names) => new Set(names).size === names.length, {
    expected: "a list without repeats",
  }),
)

/** What a manifest says and an index entry repeats, in schema order. */
export type Metadata = typeof Metadata.Type
export const Metadata = Schema.Struct({
  name: PackageName,
  version: Schema.String.check(accepted(checkVersion)),
  architecture: Schema.String.check(accepted(checkArchitecture)),
  description: orElse(Description, ""),
  license: orElse(Schema.String, ""),
  homepage: orElse(Homepage, ""),
  ...Relations.fields,
  side_effects: orElse(SideEffects, []),
  size_installed: WholeNumber,
})
