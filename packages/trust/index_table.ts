/**
 * A table that finds an index's entries without parsing it. It says only where to look: an entry
 * always comes from the index's own bytes. It does decide which entries are found, so whoever
 * stores one must protect it as they do the keys.
 *
 * The first line says what it was made from, and ends in JSON. The others are ASCII, sorted, and `KEY START END`, where the key is
 * `named:NAME`, `provides:NAME` or `replaces:NAME`. A `named` line goes on with the start
 * of the package's hash and, after a tab, the text to search.
 *
 * @module
 */
import { type ErrorJson, type PeipkgError, reviveError } from "@peipkg/errors"
import type { Limits } from "@peipkg/format"
import type { IndexEntry } from "./index_entry.ts"
import { type ExpectedIndex, type IndexHeader, scanIndex } from "./package_index.ts"
import type { Span } from "./split_index.ts"

/** Raise this when the layout changes, or the rules for a sound entry do. */
const REVISION = 1
const HASH_DIGITS = 8
const RELATIONS = ["provides", "replaces"] as const

export type TableKey = "named" | (typeof RELATIONS)[number]

interface Head {
  readonly header: IndexHeader
  readonly size: number
  readonly spoiled: readonly (readonly [string, ErrorJson])[]
}

/** All that a table depends on. */
const madeFor = (digest: string, { relations, replaces, chunks }: Limits): string =>
  `${REVISION} ${digest} ${relations} ${replaces} ${chunks} `

/** What a search looks in, in lower case. No search can match across the newlines. */
export function searchText({ name, description, provides }: IndexEntry): string {
  return [name, description, ...provides.map((each) => each.name)].join("\n").toLowerCase()
}

const toAscii = (text: string): string => text.replace(/[^ -~]/g, "?")

/** Checks a whole index, whose SHA-256 is `digest`, and makes its table. */
export function tabulate(
  bytes: Uint8Array,
  digest: string,
  expected: ExpectedIndex,
  limits: Limits,
): Uint8Array {
  const { header, sound, spoiled } = scanIndex(bytes, expected, limits, (entry, span) => {
    const [place, hash] = [span.join(" "), entry.hash.value.slice(0, HASH_DIGITS)]
    return [
      `named:${entry.name} ${place} #${hash}\t${toAscii(searchText(entry))}\n`,
      ...RELATIONS.flatMap((key) => entry[key].map(({ name }) => `${key}:${name} ${place}\n`)),
    ]
  })
  const head: Head = {
    header,
    size: sound.length,
    spoiled: [...new Map(spoiled.map(({ name, error }) => [name, error.toJSON()]))],
  }
  return new TextEncoder().encode(
    `${madeFor(digest, limits)}${JSON.stringify(head)}\n${sound.flat().sort().join("")}`,
  )
}

/** Each look-up gives spans in the index's order. Those by hash and by text may give too many. */
export class IndexTable {
  readonly header: IndexHeader
  readonly size: number
  readonly spoiled: ReadonlyMap<string, PeipkgError>
  /** It begins and ends with a newline. */
  readonly #lines: string

  constructor(table: Uint8Array) {
    const [utf8, split] = [new TextDecoder(), table.indexOf(0x0a)]
    const head = JSON.parse(utf8.decode(table.subarray(table.indexOf(0x7b), split))) as Head
    this.header = head.header
    this.size = head.size
    this.spoiled = new Map(head.spoiled.map(([name, error]) => [name, reviveError(error)]))
    this.#lines = utf8.decode(table.subarray(split))
  }

  /** Whether a table was made from the index with this SHA-256, under the same rules. */
  static isFor(table: Uint8Array, digest: string, limits: Limits): boolean {
    const wanted = madeFor(digest, limits)
    return new TextDecoder().decode(table.subarray(0, wanted.length)) === wanted
  }

  find(key: TableKey, name: string): Span[] {
    if (/\s/.test(name)) return []
    const starts = this.#linesStarting(`${key}:${name} `)
    return inOrder(starts.map((start) => this.#spanAt(start)))
  }

  names(key: TableKey): string[] {
    const [lines, prefix] = [this.#lines, `${key}:`]
    const nameAt = (at: number): string => lines.slice(at + prefix.length, lines.indexOf(" ", at))
    return [...new Set(this.#linesStarting(prefix).map(nameAt))]
  }

  all(): Span[] {
    return inOrder(this.#linesStarting("named:").map((start) => this.#spanAt(start)))
  }

  withHash(sha256: string): Span[] {
    return this.#containing(`#${toAscii(sha256.slice(0, HASH_DIGITS))}\t`, () => true)
  }

  /** `text` is in lower case. */
  search(text: string): Span[] {
    const afterTab = (start: number, at: number): boolean =>
      this.#lines.slice(start, at).includes("\t")
    return text === "" ? this.all() : this.#containing(toAscii(text), afterTab)
  }

  #linesStarting(prefix: string): number[] {
    const lines = this.#lines
    let [low, high] = [1, lines.length]
    while (low < high) {
      const start = lines.lastIndexOf("\n", ((low + high) >> 1) - 1) + 1
      if (lines.slice(start, start + prefix.length) < prefix) low = lines.indexOf("\n", start) + 1
      else high = start
    }
    const starts = []
    for (; lines.startsWith(prefix, low); low = lines.indexOf("\n", low) + 1) starts.push(low)
    return starts
  }

  #containing(needle: string, counts: (start: number, at: number) => boolean): Span[] {
    const [lines, spans]: [string, Span[]] = [this.#lines, []]
    for (let at = lines.indexOf(needle); at >= 0; at = lines.indexOf(needle, at + 1)) {
      const start = lines.lastIndexOf("\n", at) + 1
      if (!counts(start, at)) continue
      spans.push(this.#spanAt(start))
      at = lines.indexOf("\n", at)
    }
    return inOrder(spans)
  }

  #spanAt(start: number): Span {
    const line = this.#lines.slice(start, this.#lines.indexOf("\n", start))
    const [, from, to] = line.split(" ", 3)
    return [Number(from), Number(to)]
  }
}

const inOrder = (spans: Span[]): Span[] => spans.sort(([a], [b]) => a - b)
