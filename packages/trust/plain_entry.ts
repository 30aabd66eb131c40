/**
 * A short cut for the index entries that need nothing filled in or normalised, which is how
 * publishers write nearly all of them. The Schema takes about 75 µs an entry, which is most of the
 * time of a refresh, or of a plan with a few hundred packages. It still judges every entry that is
 * not recognised here, and a property test holds the two together.
 *
 * @module
 */
import {
  checkArchitecture,
  checkName,
  checkVersion,
  parseConstraint,
  SIDE_EFFECTS,
} from "@peipkg/format"
import { printable } from "@peipkg/text"

type Test = (value: unknown) => boolean

const text =
  (holds: (text: string) => unknown = () => true): Test =>
  (value) =>
    typeof value === "string" && Boolean(holds(value))
const whole: Test = (value) => Number.isSafeInteger(value) && (value as number) >= 0
const list =
  (item: Test): Test =>
  (value) =>
    Array.isArray(value) && value.every(item)

/** An object with these keys in this order and no others, of which those in `optional` may be absent. */
function shape(fields: Record<string, Test>, ...optional: string[]): Test {
  const tests = Object.entries(fields)
  return (value) => {
    const [object, keys] = [value as Record<string, unknown>, Object.keys(value ?? {})]
    let found = 0
    for (const [key, test] of tests) {
      if (keys[found] === key) found++
      else if (optional.includes(key)) continue
      else return false
      if (!test(object[key])) return false
    }
    return found === keys.length
  }
}

function sorted(item: Test): Test {
  const ascends = ({ name }: { name: string }, i: number, all: { name: string }[]): boolean =>
    name > (all[i - 1]?.name ?? "")
  return (value) => Array.isArray(value) && value.every(item) && value.every(ascends)
}

/** An index repeats a few constraints many times over. */
const validConstraints = new Set<string>()

function isConstraint(constraint: string): boolean {
  if (validConstraints.has(constraint)) return true
  parseConstraint(constraint)
  if (constraint.length < 64 && validConstraints.size < 4096) validConstraints.add(constraint)
  return true
}

const PLAIN_URL = /^https?:\/\/[a-z\d][\w.-]{0,255}(?:\/[\w.~/?#+=&-]{0,255})?$/
const sha256 = text((hash) => /^[0-9a-f]{64}$/.test(hash))
const [name, version] = [text(checkName), text(checkVersion)]
const relations = sorted(shape({ name, constraint: text(isConstraint) }, "constraint"))

const isPlain = shape(
  {
    name,
    version,
    architecture: text(checkArchitecture),
    description: text((line) => printable(line) === line),
    license: text(),
    homepage: text((url) => url === "" || (PLAIN_URL.test(url) && URL.canParse(url))),
    dependencies: relations,
    optional_dependencies: relations,
    conflicts: relations,
    provides: sorted(shape({ name, version }, "version")),
    replaces: relations,
    side_effects: (value) =>
      list(text((effect) => Object.hasOwn(SIDE_EFFECTS, effect)))(value) &&
      new Set(value as string[]).size === (value as string[]).length,
    size_compressed: whole,
    size_installed: whole,
    hash: shape({ algorithm: (value) => value === "sha256", value: sha256 }),
    url: text(),
    build: shape({ timestamp: text(), farm_id: text() }),
    chunks: list(shape({ hash: sha256, size: whole })),
  },
  "build",
  "chunks",
)

/** True only if the Schema would accept this parsed JSON and leave it as it is. */
export function isPlainEntry(raw: unknown): boolean {
  try {
    return isPlain(raw)
  } catch {
    return false
  }
}
