import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs"
import { type PeipkgError, toPeipkgError } from "@peipkg/errors"
import { readPieces } from "./directory.ts"
import { PathError } from "./errors.ts"

function wrongKind(message: string): PeipkgError {
  return toPeipkgError(Object.assign(new Error(message), { code: "EINVAL" }))
}

/** The content of a regular file that the operator named, in pieces that share `buffer`. */
export function* hostPieces(path: string, buffer: Uint8Array): Generator<Uint8Array> {
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK)
  try {
    if (!fstatSync(fd).isFile()) throw wrongKind(`${path} is not a regular file`)
    const read = (_: number, into: Uint8Array, position: number): number =>
      readSync(fd, into, 0, into.length, position)
    yield* readPieces({ read }, fd, buffer)
  } finally {
    closeSync(fd)
  }
}

/** A small file that the operator named. It may be a pipe, such as `/dev/stdin`. */
export function readHostFile(path: string, limit: number): Uint8Array {
  const fd = openSync(path, "r")
  try {
    if (fstatSync(fd).isDirectory()) throw wrongKind("it is a directory, not a file")
    const buffer = Buffer.allocUnsafeSlow(limit + 1)
    const read = (_: number, into: Uint8Array): number => readSync(fd, into)
    const [bytes = Uint8Array.of()] = readPieces({ read }, fd, buffer)
    if (bytes.length <= limit) return bytes
    throw new PathError("file-too-large", `larger than ${limit} bytes`)
  } catch (error) {
    throw toPeipkgError(error).about(path)
  } finally {
    closeSync(fd)
  }
}
