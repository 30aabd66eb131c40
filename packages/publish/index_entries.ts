import { compareVersions, type Metadata, sortByVersion } from "@peipkg/format"
import { compareUtf8 } from "@peipkg/text"
import type { IndexEntry, IndexKind } from "@peipkg/trust"
import type { PackageFile } from "./package_file.ts"
import type { ServedIndex } from "./publication.ts"

/** An entry as an index has it, with whatever fields other tools gave it. */
type Written = Pick<Metadata, "name" | "version">

/** An index entry is derived from its package and from nothing else (PSD-009 §6.2.5). */
export function entryFor({ contents, hash, size }: PackageFile, url: string): IndexEntry {
  const {
    schema_version: _schema,
    sd_overrides: _overrides,
    size_installed,
    build,
    ...metadata
  } = contents.manifest
  return {
    ...metadata,
    size_compressed: size,
    size_installed,
    hash: { algorithm: "sha256", value: hash },
    url,
    build: { timestamp: build.timestamp, farm_id: build.farm_id },
  }
}

function withEntry(kind: IndexKind, versions: readonly Written[], entry: IndexEntry): Written[] {
  const { version, chunks } = entry
  if (versions.some((each) => each.version === version))
    return versions.map((each) => (each.version === version ? { ...each, chunks } : each))
  if (kind === "archive") return sortByVersion([...versions, entry])
  return versions.some((each) => compareVersions(each.version, version) > 0)
    ? [...versions]
    : [entry]
}

/**
 * An index's entries with `added` among them, by name and newest first (PSD-009 §6.3.5). One that is
 * listed already gains only its chunks. The rest are copied, so they keep fields that we do not read.
 */
export function mergeEntries(
  kind: IndexKind,
  index: ServedIndex | undefined,
  added: readonly IndexEntry[],
): Written[] {
  const { packages }: { packages: Written[] } = index
    ? JSON.parse(new TextDecoder().decode(index.bytes))
    : { packages: [] }
  if (added.length === 0) return packages
  const byName = Map.groupBy(packages, (entry) => String(entry?.name))
  for (const entry of added)
    byName.set(entry.name, withEntry(kind, byName.get(entry.name) ?? [], entry))
  return [...byName].sort(([a], [b]) => compareUtf8(a, b)).flatMap(([, versions]) => versions)
}
