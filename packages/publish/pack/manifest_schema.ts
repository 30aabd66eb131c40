/**
 * The manifest as its author writes it, in TOML or JSON.
 *
 * @module
 */
import { encodeBase64 } from "@peipkg/crypto"
import {
  checkArchitecture,
  checkName,
  formatTimestamp,
  isTimestamp,
  parseConstraint,
  parseVersion,
  parseVersionOperand,
  SIDE_EFFECTS,
} from "@peipkg/format"
import { parseSddl, writeDescriptor } from "@peipkg/kacs"
import { compareUtf8, quote } from "@peipkg/text"
import { converted, integer } from "@peipkg/text/schema"
import * as Schema from "effect/Schema"

const { String: Text } = Schema

const about = <S extends Schema.Top>(
  description: string,
  schema: S,
): Schema.optionalKey<S["Rebuild"]> => Schema.optionalKey(schema.annotate({ description }))

/** Text that `check` accepts, with plain spaces. Empty text stands for no value. */
function checked(text: string | undefined, check: (text: string) => unknown): string {
  const plain = text?.trim().replace(/\s/g, " ") ?? ""
  if (plain !== "") check(plain)
  return plain
}

/** `libpear >= 1.2`, or `libpear (>= 1.2)` as `info` prints it. */
function split(text: string): [name: string, rest: string] {
  const [, name = "", rest = ""] = /^([^\s<>=!(]*)\s*(.*)$/s.exec(text.trim()) ?? []
  return [name, rest.replace(/^\((.*)\)$/s, "$1")]
}

type Written =
  string | { name: string; constraint?: string | undefined; version?: string | undefined }

function relation(written: Written): { name: string; constraint: string } {
  const [name, rest] =
    typeof written === "string" ? split(written) : [written.name, written.constraint]
  const table = typeof written === "string" ? {} : written
  return { ...table, name: checkName(name.trim()), constraint: checked(rest, parseConstraint) }
}

function provision(written: Written): { name: string; version: string } {
  const [name, rest] =
    typeof written === "string" ? split(written) : [written.name, written.version]
  return {
    name: checkName(name.trim()),
    version: checked(rest?.replace(/^\s*=/, ""), parseVersionOperand),
  }
}

/** Entries may come in any order, each as a table or as short text. */
function relations(
  description: string,
  table: Schema.Codec<Exclude<Written, string>>,
  read: (written: Written) => { name: string },
): Schema.optionalKey<Schema.Codec<{ name: string }[], unknown>> {
  const list = Schema.Array(converted(Schema.Union([Text, table]), read)).annotate({ description })
  return Schema.optionalKey(
    converted(list, (all) => all.toSorted((a, b) => compareUtf8(a.name, b.name))),
  )
}

const Constrained = Schema.Struct({ name: Text, constraint: Schema.optionalKey(Text) })
const Qualified = Schema.Struct({
  ...Constrained.fields,
  arch: Schema.optionalKey(Schema.Literals(["any", ""])),
})
const Provided = Schema.Struct({ name: Text, version: Schema.optionalKey(Text) })

const Override = converted(
  Schema.Struct({
    path: Text,
    sddl: about("The descriptor, such as D:P(A;;FA;;;BA)", Text),
    sd: about("The descriptor's bytes in unpadded base64, in place of sddl", Text),
  }),
  ({ path, sd, sddl }) => {
    const text = sd ?? sddl
    if (text === undefined || (sd !== undefined && sddl !== undefined))
      throw new Error(`it needs either sd or sddl for ${quote(path)}`)
    // A colon is not base64, so `sd` can take SDDL too.
    const isSddl = sddl !== undefined || text.includes(":")
    return {
      path: path.replace(/^\/+/, ""),
      sd: isSddl ? encodeBase64(writeDescriptor(parseSddl(text.trim()))) : text,
    }
  },
)

/** Any RFC 3339 time, or TOML's own, becomes one in UTC. */
function inUtc(written: string | Date): string {
  if (written instanceof Date) return formatTimestamp(written.getTime())
  const text = written
    .trim()
    .toUpperCase()
    .replace(" ", "T")
    .replace(/ ?([+-]\d\d)(\d\d)$/, "$1:$2")
  const [, local, offset] = /^(.*)([+-](?:[01]\d|2[0-3]):[0-5]\d)$/.exec(text) ?? []
  return offset && isTimestamp(`${local}Z`) ? formatTimestamp(Date.parse(text)) : text
}

const Build = Schema.Struct({
  timestamp: Schema.optionalKey(
    converted(
      Schema.Union([Text, Schema.Date]).annotate({
        description: "Such as 2026-12-01T09:30:00Z; SOURCE_DATE_EPOCH, or else 1970, unless given",
      }),
      inUtc,
    ),
  ),
  farm_id: about("Who built it; local unless given", Text),
  source_ref: about("What it was built from; unknown unless given", Text),
})

const required = (
  description: string,
  check: (text: string) => unknown,
): Schema.Codec<string, string> =>
  converted(Text.annotate({ description }), (text) => (check(text.trim()), text.trim()))

export const WrittenManifest = Schema.Struct({
  schema_version: Schema.optionalKey(integer(1)),
  name: required("2 to 64 of a-z 0-9 + . -", checkName),
  version: required("[epoch:]upstream-revision, such as 1.2.3-1", parseVersion),
  architecture: required("x86_64, aarch64 or noarch", checkArchitecture),
  description: about("One line of printable ASCII", Text),
  license: about("An SPDX licence expression", Text),
  homepage: about("An http or https URL", Text),
  dependencies: relations('What it needs, such as "libpear >= 1.2, < 2"', Qualified, relation),
  optional_dependencies: relations("What it can use, if that is installed", Qualified, relation),
  conflicts: relations("What cannot be installed with it", Qualified, relation),
  provides: relations(
    'Other names that it answers to, such as "mailer 2.1-1"',
    Provided,
    provision,
  ),
  replaces: relations("The packages that it takes over from", Constrained, relation),
  side_effects: about(
    `Any of ${Object.keys(SIDE_EFFECTS).join(", ")}; inferred from the files unless given`,
    Schema.Array(Text),
  ),
  size_installed: about("Always computed", integer(0)),
  sd_overrides: Schema.optionalKey(
    converted(
      Schema.Array(Override).annotate({
        description: "Security descriptors for its files and directories",
      }),
      (all) => all.toSorted((a, b) => compareUtf8(a.path, b.path)),
    ),
  ),
  build: Schema.optionalKey(Build),
}).annotate({ description: "The manifest that `peipkg pack` reads (PSD-009 §3.3)" })
