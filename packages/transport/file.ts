import { constants, type Stats } from "node:fs"
import { type FileHandle, open, stat } from "node:fs/promises"
import { fileURLToPath } from "node:url"
import { errnoOf, toPeipkgError } from "@peipkg/errors"
import { TransportError } from "./errors.ts"
import { type Fetcher, PIECE_BYTES, type Reply, type Sender } from "./reply.ts"
import { fetcherOf } from "./responses.ts"
import { showUrl } from "./url.ts"

function pathOf(url: URL): string {
  try {
    if (!url.pathname.includes("%00")) return fileURLToPath(url)
  } catch {
    // Reported below.
  }
  throw new TransportError("url-invalid", `${showUrl(url)} is not a path on this machine`)
}

function sizeOf(stats: Stats, url: URL): number {
  if (stats.isFile()) return stats.size
  throw new TransportError("url-not-a-file", `${showUrl(url)} is not a regular file`)
}

async function* piecesOf(file: FileHandle, from: number, to: number): AsyncGenerator<Uint8Array> {
  const buffer = Buffer.allocUnsafeSlow(Math.min(4 * PIECE_BYTES, to - from))
  for (let at = from; at < to;) {
    const { bytesRead } = await file
      .read(buffer, 0, Math.min(buffer.length, to - at), at)
      .catch((error: unknown) => Promise.reject(toPeipkgError(error)))
    if (bytesRead === 0) return
    at += bytesRead
    yield buffer.subarray(0, bytesRead)
  }
}

function replyFrom(file: FileHandle, size: number, offset: number): Reply {
  const from = offset < size ? offset : 0
  const headers = new Map([["content-length", String(size - from)]])
  const close = (): void => void file.close().catch(() => {})
  if (offset > 0 && offset >= size) {
    return {
      status: 416,
      headers: new Map([["content-range", `bytes */${size}`]]),
      body: [],
      close,
    }
  }
  if (from > 0) headers.set("content-range", `bytes ${from}-${size - 1}/${size}`)
  return { status: from > 0 ? 206 : 200, headers, body: piecesOf(file, from, size), close }
}

export const sendFile: Sender = async (url, { offset }) => {
  const path = pathOf(url)
  let file: FileHandle | undefined
  try {
    // Opening a device can act on it, so look first; and again, in case the path was swapped.
    sizeOf(await stat(path), url)
    file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY)
    return replyFrom(file, sizeOf(await file.stat(), url), offset)
  } catch (error) {
    await file?.close()
    if (!["ENOENT", "ENOTDIR"].includes(errnoOf(error) ?? "")) throw toPeipkgError(error)
    return { status: 404, headers: new Map(), body: [], close: () => {} }
  }
}

/** The built-in `file:` scheme, for plugins to build on. It serves regular files only. */
export const fileFetcher: Fetcher = fetcherOf(sendFile)
