import { quote } from "@peipkg/text"
import { PublishError } from "../errors.ts"
import { BLOCK, decimal, type Member, numberAt, type ReadAt, recordOf } from "./foreign_tar.ts"

/** A file of `size` bytes. Its extents are stored end to end from `start`, and the rest is zeros. */
export interface Content {
  readonly size: number
  readonly start: number
  readonly extents: readonly (readonly [offset: number, length: number])[]
}

/** The offsets and lengths in turn, the file's real size, and where its data starts. */
type SparseMap = readonly [numbers: number[], size: number, start: number]

function oldGnuMap({ header, extensions, start }: Member): SparseMap {
  const slots = (block: Buffer, from: number, count: number): number[] =>
    Array.from({ length: count }, (_, i) => from + 24 * i)
      .filter((at) => block[at] !== 0)
      .flatMap((at) => [numberAt(block, at, 12), numberAt(block, at + 12, 12)])
  const numbers = [...slots(header, 386, 4), ...extensions.flatMap((block) => slots(block, 0, 21))]
  // star uses the same flag for another layout.
  const isGnu = header.toString("latin1", 257, 263) === "ustar "
  return [numbers, isGnu ? numberAt(header, 483, 12) : NaN, start]
}

/** PAX 1.0 puts the map before the data: a count, then the numbers, one a line. */
function leadingMap(member: Member, read: ReadAt): SparseMap {
  const numbers: number[] = []
  let [at, rest] = [member.start, ""]
  const wanted = (): number => 1 + 2 * (numbers[0] ?? 0)
  for (
    ;
    numbers.length < wanted() && rest.length < 20 && at < member.start + member.size;
    at += BLOCK
  ) {
    const lines = (rest + read(at, BLOCK).toString("latin1")).split("\n")
    rest = lines.pop() ?? ""
    numbers.push(...lines.map(decimal))
  }
  const size = numbers.length === wanted() ? decimal(recordOf(member, "GNU.sparse.realsize")) : NaN
  return [numbers.slice(1), size, at]
}

function sparseMap(member: Member, read: ReadAt): SparseMap | undefined {
  if (member.flag === "S") return oldGnuMap(member)
  if (!member.records.some(([key]) => /^(?:GNU\.sparse\.|SUN\.holesdata)/.test(key)))
    return undefined
  if (`${recordOf(member, "GNU.sparse.major")}` === "1") return leadingMap(member, read)
  // PAX 0.1 has the map in one record, and 0.0 a record for each number.
  const numbers = member.records
    .filter(([key]) => /^GNU\.sparse\.(?:map|offset|numbytes)$/.test(key))
    .flatMap(([, value]) => `${value}`.split(",").map(decimal))
  return [numbers, decimal(recordOf(member, "GNU.sparse.size")), member.start]
}

/** Where a member's real bytes are, in any of GNU tar's four sparse formats or in none. */
export function contentOf(member: Member, read: ReadAt): Content {
  const [numbers, size, start] = sparseMap(member, read) ?? [
    [0, member.size],
    member.size,
    member.start,
  ]
  const extents: [number, number][] = []
  let [end, stored] = [0, start - member.start]
  for (let i = 0; i < numbers.length; i += 2) {
    const [offset = NaN, length = NaN] = numbers.slice(i, i + 2)
    extents.push([offset, length])
    end = offset >= end ? offset + length : NaN
    stored += length
  }
  if (end <= size && stored === member.size) return { size, start, extents }
  const message = `${quote(`${member.name}`)} is a sparse file whose map is damaged, or in an unknown format`
  const hint = "Extract the archive with the tool that made it, and pack the directory."
  throw new PublishError("source-unreadable", message, { hint })
}
