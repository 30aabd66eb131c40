import { type Manifest, parseConstraint, parseVersionOperand, type Relation } from "@peipkg/format"

/** What later operations need from the manifest of an installed package. */
export type StoredManifest = Omit<Manifest, "schema_version" | "name" | "version" | "architecture">

type Loose = Record<string, unknown>

const objectOf = (value: unknown): Loose =>
  typeof value === "object" && value ? (value as Loose) : {}
const textOf = (value: unknown): string => (typeof value === "string" ? value : "")
const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : [])

function orUndefined<A>(parse: (text: string) => A, text: string): A | undefined {
  try {
    return parse(text)
  } catch {
    return undefined
  }
}

/** Keeps each name, and its `key` if that parses. */
function relations(value: unknown, key: "constraint" | "version" = "constraint"): Relation[] {
  const parse: (text: string) => unknown = key === "version" ? parseVersionOperand : parseConstraint
  return listOf(value)
    .map(objectOf)
    .filter(({ name }) => typeof name === "string")
    .map((item) => {
      const [name, text] = [textOf(item.name), textOf(item[key])]
      return text !== "" && orUndefined(parse, text) ? { name, [key]: text } : { name }
    })
}

/** Takes what it can and never fails, so that a stricter parser cannot lock a working system. */
export function readStoredManifest(text: string): StoredManifest {
  const raw = objectOf(orUndefined(JSON.parse, text))
  const build = objectOf(raw.build)
  return {
    description: textOf(raw.description),
    license: textOf(raw.license),
    homepage: textOf(raw.homepage),
    dependencies: relations(raw.dependencies),
    optional_dependencies: relations(raw.optional_dependencies),
    conflicts: relations(raw.conflicts),
    provides: relations(raw.provides, "version"),
    replaces: relations(raw.replaces),
    side_effects: listOf(raw.side_effects).map(textOf) as Manifest["side_effects"],
    size_installed: typeof raw.size_installed === "number" ? raw.size_installed : 0,
    sd_overrides: listOf(raw.sd_overrides)
      .map(objectOf)
      .map(({ path, sd }) => ({ path: textOf(path), sd: textOf(sd) })),
    build: {
      timestamp: textOf(build.timestamp),
      farm_id: textOf(build.farm_id),
      source_ref: textOf(build.source_ref),
    },
  }
}
