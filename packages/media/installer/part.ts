import { join } from "node:path"
import { nodeCrypto } from "@peipkg/crypto/node"
import { attempt } from "@peipkg/errors/effect"
import { measure, type Measured } from "@peipkg/format"
import { hostPieces } from "@peipkg/linux"
import { withHostFiles } from "@peipkg/linux/host"
import type { Operation } from "@peipkg/plan/call"
import * as Effect from "effect/Effect"

/** One file of the installer. */
export interface Part extends Measured {
  /** Where it goes, within the installer's directory. */
  readonly path: string
  pieces(): Iterable<Uint8Array>
}

export function partOf(path: string, pieces: Part["pieces"]): Part {
  return { path, pieces, ...measure(nodeCrypto, pieces()) }
}

export const piecesOfHostFile = (file: string): Iterable<Uint8Array> =>
  hostPieces(file, Buffer.allocUnsafeSlow(2 ** 20))

export function hostPart(path: string, file: string): Operation<Part> {
  return attempt(() => partOf(path, () => piecesOfHostFile(file)))
}

/** The `wanted` files beneath one of the host's directories, as parts beneath `to`. Links are followed. */
export const hostTree = Effect.fnUntraced(function* (
  to: string,
  from: string,
  wanted: (path: string) => boolean,
) {
  const paths = yield* withHostFiles((files) => files.readDirectory(from, { recursive: true }))
  const parts: Part[] = []
  for (const path of paths.filter(wanted).sort()) {
    const { type } = yield* withHostFiles((files) => files.stat(join(from, path)))
    if (type !== "Directory") parts.push(yield* hostPart(join(to, path), join(from, path)))
  }
  return parts
})
