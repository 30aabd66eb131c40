import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs"
import { toPeipkgError } from "@peipkg/errors"
import { readPieces } from "./directory.ts"

/** The content of a regular file that the operator named, in pieces that share `buffer`. */
export function* hostPieces(path: string, buffer: Uint8Array): Generator<Uint8Array> {
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK)
  try {
    if (!fstatSync(fd).isFile())
      throw toPeipkgError(
        Object.assign(new Error(`${path} is not a regular file`), { code: "EINVAL" }),
      )
    const read = (_: number, into: Uint8Array, position: number): number =>
      readSync(fd, into, 0, into.length, position)
    yield* readPieces({ read }, fd, buffer)
  } finally {
    closeSync(fd)
  }
}
