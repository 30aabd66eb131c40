import type { PeipkgError } from "@peipkg/errors"
import type { Limits } from "@peipkg/format"
import { decodeEntry, type IndexEntry } from "./index_entry.ts"
import { type IndexTable, searchText } from "./index_table.ts"
import type { Span } from "./split_index.ts"

/**
 * The entries of one verified index, read as they are asked for. Results are in the index's order,
 * hold no entry of a spoiled name, and give the same object for the same entry each time.
 */
export interface Entries {
  /** How many sound entries there are. */
  readonly size: number
  /** Every name that has a sound entry, sorted. */
  names(): readonly string[]
  /** Every name that a sound entry provides, sorted. */
  providedNames(): readonly string[]
  /** At most one in an active index; in an archive, the newest first. */
  named(name: string): readonly IndexEntry[]
  providing(name: string): readonly IndexEntry[]
  replacing(name: string): readonly IndexEntry[]
  withHash(sha256: string): readonly IndexEntry[]
  /** Those whose name, description or a provided name contains `text`, in any case. */
  search(text: string): readonly IndexEntry[]
  /** Why this name cannot be used, if the index has a bad entry for it. */
  spoiled(name: string): PeipkgError | undefined
  /** The empty name stands for entries that have none. */
  spoiledNames(): readonly string[]
  /** This parses every entry, so it is for listing and copying only. */
  all(): readonly IndexEntry[]
}

/** `table` must have been made from the bytes that `slice` reads, which is when their JSON was checked strictly. */
export function entriesOf(
  slice: (...span: Span) => Uint8Array,
  table: IndexTable,
  limits: Limits,
): Entries {
  const [parsed, utf8] = [new Map<number, IndexEntry>(), new TextDecoder()]
  function read([start, end]: Span): IndexEntry {
    const entry =
      parsed.get(start) ??
      decodeEntry(JSON.parse(utf8.decode(slice(start, end))), "an index entry", limits)
    parsed.set(start, entry)
    return entry
  }
  return {
    size: table.size,
    names: () => table.names("named"),
    providedNames: () => table.names("provides"),
    named: (name) => table.find("named", name).map(read),
    providing: (name) => table.find("provides", name).map(read),
    replacing: (name) => table.find("replaces", name).map(read),
    withHash: (sha256) =>
      table
        .withHash(sha256)
        .map(read)
        .filter(({ hash }) => hash.value === sha256),
    search(text) {
      const needle = text.toLowerCase()
      const candidates = needle.includes("\n") ? [] : table.search(needle).map(read)
      return candidates.filter((entry) => searchText(entry).includes(needle))
    },
    spoiled: (name) => table.spoiled.get(name),
    spoiledNames: () => [...table.spoiled.keys()],
    all: () => table.all().map(read),
  }
}
