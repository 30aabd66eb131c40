import { encodeBase64 } from "@peipkg/crypto"
import { messageOf } from "@peipkg/errors"
import {
  checkArchitecture,
  checkName,
  DEFAULT_LIMITS,
  type Draft,
  findRepeatedKey,
  formatTimestamp,
  FormatError,
  parseConstraint,
  parseVersion,
  parseVersionOperand,
  decodeManifest,
  type SdOverride,
} from "@peipkg/format"
import { parseSddl, writeDescriptor } from "@peipkg/kacs"
import { compareUtf8, decodeEdited, quote } from "@peipkg/text"
import * as is from "@peipkg/text/table"
import { parseToml } from "@peipkg/text/toml"
import { PublishError } from "../errors.ts"

/** Text that `check` accepts, kept as written. Empty text stands for no value. */
const checked = (check: (text: string) => unknown): is.Setting<string> =>
  is.parsed((text) => (text === "" || check(text), text))

/** Entries may come in any order, and `"name >= 1.0"` is short for a table. */
function sortedList<A extends { name: string }>(
  item: is.Setting<A>,
  second: string,
): is.Setting<A[]> {
  const expanded: is.Setting<A> = (value, place) => {
    if (typeof value !== "string") return item(value, place)
    const [, name, rest = ""] = /^([^\s<>=!]*)\s*(.*)$/s.exec(value.trim())!
    return item({ name, [second]: second === "version" ? rest.replace(/^=\s*/, "") : rest }, place)
  }
  return (value, place) =>
    is
      .list(expanded)(value, place)
      .sort((a, b) => compareUtf8(a.name, b.name))
}

const name = is.parsed(checkName)
const constraint = checked(parseConstraint)
const relations = sortedList(
  is.table({ name, constraint, arch: is.oneOf("any", "") }, ["name"]),
  "constraint",
)
const sddl = is.parsed((text) => encodeBase64(writeDescriptor(parseSddl(text))))

const override: is.Setting<SdOverride> = (value, place) => {
  // A colon is not base64, so `sd` can take SDDL too.
  const sd: is.Setting<string> = (text, at) =>
    (String(text).includes(":") ? sddl : is.string)(text, at)
  const { path, ...given } = is.table({ path: is.string, sd, sddl }, ["path"])(value, place)
  const [only, other] = Object.values(given)
  if (only === undefined || other !== undefined)
    throw is.mistake(place, `needs either sd or sddl for ${quote(path)}`)
  return { path: path.replace(/^\/+/, ""), sd: only }
}

/** TOML has a type of its own for times. */
const timestamp: is.Setting<string> = (value, place) =>
  value instanceof Date ? formatTimestamp(value.getTime()) : is.string(value, place)

const draftTable = is.table(
  {
    schema_version: is.integer(1),
    name,
    version: is.parsed((text) => (parseVersion(text), text)),
    architecture: is.parsed(checkArchitecture),
    description: is.string,
    license: is.string,
    homepage: is.string,
    dependencies: relations,
    optional_dependencies: relations,
    conflicts: relations,
    provides: sortedList(
      is.table({ name, version: checked(parseVersionOperand) }, ["name"]),
      "version",
    ),
    replaces: sortedList(is.table({ name, constraint }, ["name"]), "constraint"),
    side_effects: is.list(is.string),
    size_installed: is.integer(0),
    sd_overrides: is.list(override),
    build: is.table({ timestamp, farm_id: is.string, source_ref: is.string }),
  },
  ["name", "version", "architecture"],
)

/** Checks a manifest as its author wrote it, and fills in what may be left out. */
export function readDraft(value: unknown, place: is.Place, defaultTime: number): Draft {
  const given = draftTable(value, place)
  const complete = {
    schema_version: 1,
    dependencies: [],
    conflicts: [],
    ...given,
    size_installed: 0,
    sd_overrides: given.sd_overrides?.sort((a, b) => compareUtf8(a.path, b.path)) ?? [],
    build: {
      timestamp: formatTimestamp(defaultTime),
      farm_id: "local",
      source_ref: "unknown",
      ...given.build,
    },
  }
  try {
    const manifest = decodeManifest(complete, DEFAULT_LIMITS)
    return { ...manifest, side_effects: given.side_effects && manifest.side_effects }
  } catch (error) {
    if (!(error instanceof FormatError)) throw error
    const { field } = error.details
    throw error.about(place.locate(typeof field === "string" ? [field] : []))
  }
}

function parseLooseJson(text: string, file: string): unknown {
  const fail = (offset: number, cause: string): PublishError =>
    new PublishError(
      "manifest-syntax",
      `${file}:${text.slice(0, offset).split("\n").length}: ${cause}`,
    )
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch (error) {
    throw fail(
      faultOffset(text),
      messageOf(error).replace(/(?: in JSON| after JSON|, \.{0,3}").*/s, ""),
    )
  }
  const repeat = findRepeatedKey(text)
  if (repeat !== undefined) throw fail(repeat.offset, `the key ${quote(repeat.key)} appears twice`)
  return value
}

/** V8 does not always say where JSON goes wrong, so this finds the longest start that could go on. */
function faultOffset(text: string): number {
  const viable = (length: number): boolean => {
    try {
      return (JSON.parse(text.slice(0, length)), true)
    } catch (error) {
      const message = messageOf(error)
      return (
        message.includes("end of JSON") || Number(/position (\d+)/.exec(message)?.[1]) >= length
      )
    }
  }
  let [good, bad] = [0, text.trimEnd().length + 1]
  while (bad - good > 1) {
    const middle = (good + bad) >> 1
    if (viable(middle)) good = middle
    else bad = middle
  }
  return good
}

/** Reads a hand-edited manifest, in JSON or TOML. */
export function parseDraft(bytes: Uint8Array, file: string, defaultTime: number): Draft {
  const text = decodeEdited(bytes, file)
  // JSON has no comments, but a file that opens with one of JavaScript's is not meant as TOML.
  const value = /^\s*(?:\{|\/[/*])/.test(text) ? parseLooseJson(text, file) : parseToml(text, file)
  return readDraft(value, is.topOf(text, file), defaultTime)
}
