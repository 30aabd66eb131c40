import { quote } from "@peipkg/text"
import { FormatError } from "./errors.ts"
import { oddCharacter } from "./odd_character.ts"

interface Segment {
  /** Digits lose their leading zeros, so integers of any size compare by length, then text. */
  readonly text: string
  readonly numeric: boolean
  readonly preRelease: boolean
  readonly rank: number
}

/** A parsed `[epoch:]upstream-revision` (PSD-009 §2.2). */
export interface Version {
  readonly epoch: string
  readonly upstream: string
  /** Absent only in a constraint's operand or a provided version. */
  readonly revision: string | undefined
  readonly segments: readonly Segment[]
}

const OTHER_RANK = 5
const RANKS = new Map(Object.entries({ dev: 0, alpha: 1, a: 1, beta: 2, b: 2, pre: 3, rc: 4 }))
const FULL = /^(?:(0|[1-9]\d*):)?([A-Za-z\d][A-Za-z\d.+~-]*)-([1-9]\d*)$/
const BARE = /^(?:(0|[1-9]\d*):)?([A-Za-z\d][A-Za-z\d.+~-]*)$/

function tokenise(upstream: string): Segment[] {
  const segments: Segment[] = []
  let preRelease = false
  for (const token of upstream.match(/\d+|[A-Za-z]+|~/g) ?? []) {
    const numeric = token[0]! <= "9"
    const rank = RANKS.get(token.toLowerCase()) ?? OTHER_RANK
    preRelease ||= token === "~" || rank < OTHER_RANK
    const text = numeric ? token.replace(/^0+/, "") : token
    if (token !== "~") segments.push({ text, numeric, preRelease, rank })
  }
  return segments
}

function invalid(text: string): FormatError {
  const cause = BARE.test(text) ? `: it has no revision, as ${text}-1 has` : oddCharacter(text)
  return new FormatError("version-invalid", `${quote(text)} is not a valid version${cause}`)
}

function build(match: RegExpExecArray | null, text: string): Version {
  if (match === null) throw invalid(text)
  const [, epoch = "0", upstream = "", revision] = match
  return { epoch, upstream, revision, segments: tokenise(upstream) }
}

/** Returns `text` if it is a complete version; cheaper than parsing it. */
export function checkVersion(text: string): string {
  if (!FULL.test(text)) throw invalid(text)
  return text
}

export function parseVersion(text: string): Version {
  return build(FULL.exec(text), text)
}

/** Like {@link parseVersion}, but the revision may be left out. */
export function parseVersionOperand(text: string): Version {
  return build(FULL.exec(text) ?? BARE.exec(text), text)
}

const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0)
const compareIntegers = (a: string, b: string): number => a.length - b.length || compareText(a, b)

function compareSegments(a: Segment | undefined, b: Segment | undefined): number {
  // Against a number or the end, a word sorts below if it is pre-release, and above otherwise.
  const side = ({ numeric, preRelease }: Segment): number => (!numeric && preRelease ? -1 : 1)
  if (a === undefined) return -side(b!)
  if (b === undefined) return side(a)
  if (a.numeric) return b.numeric ? compareIntegers(a.text, b.text) : -side(b)
  if (b.numeric) return side(a)
  return a.rank - b.rank || (a.rank === OTHER_RANK ? compareText(a.text, b.text) : 0)
}

/**
 * -1, 0 or 1 as `a` is older than, equal to or newer than `b`. Revisions count only when both have
 * one.
 *
 * The order is not transitive: `1.0~foo` < `1.0` < `1.0.foo`, yet the outer two are equal. Sort
 * with {@link sortByVersion}.
 */
export function compareVersions(a: Version | string, b: Version | string): number {
  const x = typeof a === "string" ? parseVersionOperand(a) : a
  const y = typeof b === "string" ? parseVersionOperand(b) : b
  let order = compareIntegers(x.epoch, y.epoch)
  for (let i = 0; order === 0 && i < Math.max(x.segments.length, y.segments.length); i++) {
    order = compareSegments(x.segments[i], y.segments[i])
  }
  if (order === 0 && x.revision !== undefined && y.revision !== undefined) {
    order = compareIntegers(x.revision, y.revision)
  }
  return Math.sign(order) || 0
}

/** Newest first. It starts from the order of the texts, so the order of `items` never matters. */
export function sortByVersion<T extends { readonly version: string }>(items: readonly T[]): T[] {
  if (items.length < 2) return [...items]
  return items
    .map((item) => ({ item, version: parseVersionOperand(item.version) }))
    .sort((a, b) => compareText(a.item.version, b.item.version))
    .sort((a, b) => compareVersions(b.version, a.version))
    .map(({ item }) => item)
}
