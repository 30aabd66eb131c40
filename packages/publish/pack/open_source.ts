import { closeSync, createReadStream, fstatSync, openSync, statSync } from "node:fs"
import { resolve } from "node:path"
import { addAbortSignal, type Readable } from "node:stream"
import { errnoOf, messageOf, PeipkgError, toPeipkgError } from "@peipkg/errors"
import { checkLimit, type Limits } from "@peipkg/format"
import { nativeSyscalls as sys } from "@peipkg/linux"
import { compressionOf, decompress, MAGIC_BYTES } from "./decompress.ts"
import { unreadable } from "./foreign_tar.ts"
import { listDirectory } from "./from_directory.ts"
import { listTarball } from "./from_tarball.ts"
import type { Listing } from "./listing.ts"

export interface Opening {
  /** Paths inside a directory that are not payload. */
  readonly skip: readonly string[]
  readonly limits: Limits
  readonly signal: AbortSignal
  /** Takes whatever must stay open while the entries are read. */
  readonly held: DisposableStack
  /** Opens an empty file that nobody else sees. */
  readonly scratchFile: () => number
}

/** Files are packed in another order than a tar's, so one that cannot be read twice is copied first. */
async function listStream(
  stream: Readable,
  { limits, signal, scratchFile }: Opening,
): Promise<Listing> {
  const spool = scratchFile()
  let length = 0
  function keep(bytes: Uint8Array): void {
    checkLimit(limits, "decompressed_bytes", (length += bytes.length), "the tarball")
    sys.write(spool, bytes)
  }
  try {
    await decompress(addAbortSignal(signal, stream), keep, limits)
  } catch (error) {
    const isOurs = error instanceof PeipkgError ? !error.code.startsWith("zstd-") : errnoOf(error)
    if (isOurs || signal.aborted) throw error
    throw unreadable(`it is cut short or damaged, and cannot be decompressed: ${messageOf(error)}`)
  } finally {
    stream.destroy()
  }
  return listTarball(spool, length, limits)
}

function listFile(path: string, opening: Opening): Listing | Promise<Listing> {
  if (statSync(path).isFile()) {
    const [fd, start] = [
      opening.held.adopt(openSync(path, "r"), closeSync),
      new Uint8Array(MAGIC_BYTES),
    ]
    sys.read(fd, start, 0)
    if (compressionOf(start) === undefined)
      return listTarball(fd, fstatSync(fd).size, opening.limits)
  }
  return listStream(createReadStream(path, { highWaterMark: 2 ** 18 }), opening)
}

/** Lists a directory or a tar file. `-` is a tar file on standard input. */
export async function openSource(source: string, opening: Opening): Promise<Listing> {
  const isInput = source === "-" || source === "/dev/stdin"
  if (!isInput && statSync(source).isDirectory())
    return listDirectory(
      resolve(source),
      opening.skip.map((path) => resolve(path)),
      opening.limits,
    )
  try {
    if (isInput && process.stdin.isTTY) throw unreadable("it is a terminal, not a tar file")
    return await (isInput ? listStream(process.stdin, opening) : listFile(source, opening))
  } catch (error) {
    throw toPeipkgError(error).about(isInput ? "standard input" : source)
  }
}
