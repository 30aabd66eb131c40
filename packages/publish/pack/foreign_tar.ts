/**
 * Walks a tar file that any tool wrote: v7, ustar, GNU or PAX. Tar libraries hide what matters here:
 * the maps of sparse files, names that are not UTF-8, and whether the archive really ended.
 *
 * @module
 */
import { PublishError } from "../errors.ts"

export const BLOCK = 512
const MAX_RECORD_BYTES = 16 * 2 ** 20

/** Gives exactly `length` bytes at `position`, or throws {@link cutShort}. */
export type ReadAt = (position: number, length: number) => Buffer

export interface Member {
  readonly header: Buffer
  readonly flag: string
  readonly name: Buffer
  readonly target: Buffer
  readonly mode: number
  /** PAX records in their order, which may repeat a key. */
  readonly records: readonly (readonly [key: string, value: Buffer])[]
  /** The blocks that continue an old GNU sparse file's map. */
  readonly extensions: readonly Buffer[]
  /** Where its stored bytes start, and how many there are. */
  readonly start: number
  readonly size: number
}

export const unreadable = (cause: string): PublishError =>
  new PublishError("source-unreadable", cause)

export const cutShort = (): PublishError =>
  new PublishError(
    "source-unreadable",
    "the tar file is cut short: it ends before its closing blocks",
    {
      hint: "Make or fetch it again, and check that whatever wrote it succeeded.",
    },
  )

const isZero = (bytes: Buffer): boolean => bytes.every((byte) => byte === 0)
const padded = (size: number): number => Math.ceil(size / BLOCK) * BLOCK

function textAt(block: Buffer, start: number, length: number): Buffer {
  const field = block.subarray(start, start + length)
  return field.subarray(0, field.includes(0) ? field.indexOf(0) : length)
}

/** Octal, or GNU's base 256. Anything else is NaN. */
export function numberAt(block: Buffer, start: number, length: number): number {
  if (block[start] === 0x80)
    return block.subarray(start + 1, start + length).reduce((sum, byte) => sum * 256 + byte, 0)
  return Number(`0o0${textAt(block, start, length).toString("latin1").trim()}`)
}

export const decimal = (text: Buffer | string | undefined): number =>
  /^\d{1,15}$/.test(`${text}`) ? Number(`${text}`) : NaN

export const recordOf = ({ records }: Pick<Member, "records">, key: string): Buffer | undefined =>
  records.findLast(([each, value]) => each === key && value.length > 0)?.[1]

/** Some old tars summed signed bytes, which matters only where a name is not ASCII. */
function hasChecksum(header: Buffer): boolean {
  let [sum, high] = [0, 0]
  header.forEach((byte, at) => {
    sum += at >= 148 && at < 156 ? 0x20 : byte
    high += byte >> 7
  })
  return [sum, sum - 256 * high].includes(numberAt(header, 148, 8))
}

function* parseRecords(bytes: Buffer): Generator<[string, Buffer]> {
  for (let at = 0; at < bytes.length && bytes[at] !== 0;) {
    const [space, equals] = [bytes.indexOf(" ", at), bytes.indexOf("=", at)]
    const end = at + decimal(bytes.subarray(at, space))
    if (!(space < equals && equals < end && bytes[end - 1] === 0x0a))
      throw unreadable("the tar file has a malformed PAX record")
    yield [bytes.toString("utf8", space + 1, equals), bytes.subarray(equals + 1, end - 1)]
    at = end
  }
}

function nameIn(header: Buffer): Buffer {
  const name = textAt(header, 0, 100)
  const hasPrefix = header.toString("latin1", 257, 263) === "ustar\0" && header[345] !== 0
  return hasPrefix ? Buffer.concat([textAt(header, 345, 155), Buffer.from("/"), name]) : name
}

function checkEnd(read: ReadAt, from: number, length: number): void {
  for (let at = from; at < length; at += 2 ** 16) {
    if (isZero(read(at, Math.min(2 ** 16, length - at)))) continue
    throw new PublishError("source-unreadable", "more data follows the end of the tar file", {
      hint: "If archives were joined, extract them with `tar -xi` and pack the directory.",
    })
  }
}

/** The members of an archive of `length` bytes, which must be whole and end once. */
export function* membersOf(read: ReadAt, length: number): Generator<Member> {
  if (length < BLOCK) throw unreadable(length === 0 ? "it is empty" : "it is not a tar file")
  let records: [string, Buffer][] = []
  for (let at = 0; ;) {
    const header = read(at, BLOCK)
    if (isZero(header)) return checkEnd(read, at, length)
    if (!hasChecksum(header))
      throw unreadable(at === 0 ? "it is not a tar file" : `the tar file is damaged at byte ${at}`)
    const flag = header.toString("latin1", 156, 157)
    const extensions: Buffer[] = []
    at += BLOCK
    for (let more = flag === "S" && header[482]; more; at += BLOCK) {
      const block = read(at, BLOCK)
      extensions.push(block)
      more = block[504]
    }
    const describesNext = "xXgLK".includes(flag)
    const given = describesNext ? undefined : recordOf({ records }, "size")
    // Only files have data. Heeding the size that some tools give a link would skip the next members.
    const size = "123456".includes(flag) ? 0 : given ? decimal(given) : numberAt(header, 124, 12)
    if (!(size <= (describesNext ? MAX_RECORD_BYTES : Infinity)))
      throw unreadable(`the tar file is damaged at byte ${at - BLOCK}`)
    if (at + size > length) throw cutShort()
    if (flag === "x" || flag === "X") records = [...records, ...parseRecords(read(at, size))]
    else if (flag === "L" || flag === "K")
      records.push([flag === "L" ? "path" : "linkpath", textAt(read(at, size), 0, size)])
    else if (flag !== "g") {
      const name =
        recordOf({ records }, "GNU.sparse.name") ?? recordOf({ records }, "path") ?? nameIn(header)
      const target = recordOf({ records }, "linkpath") ?? textAt(header, 157, 100)
      yield {
        header,
        flag,
        name,
        target,
        mode: numberAt(header, 100, 8),
        records,
        extensions,
        start: at,
        size,
      }
      records = []
    }
    at += padded(size)
  }
}
