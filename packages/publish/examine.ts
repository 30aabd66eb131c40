import { createHash } from "node:crypto"
import { nodeCrypto } from "@peipkg/crypto/node"
import { toPeipkgError } from "@peipkg/errors"
import {
  checkLayout,
  type Measured,
  overridesOf,
  type PackageContents,
  readPackage,
} from "@peipkg/format"
import { nodeEngine } from "@peipkg/format/node"
import { checkOverrides } from "@peipkg/kacs"
import { hostPieces } from "@peipkg/linux"
import { type KeyRing, verifyEnvelope } from "@peipkg/trust"

export interface Examined extends Measured {
  readonly file: string
  readonly contents: PackageContents
}

/** A file's pieces, with `done` told their hash once all have been taken. */
export function* measuring(
  file: string,
  done: (measured: Measured) => void,
): Generator<Uint8Array> {
  const hash = createHash("sha256")
  let size = 0
  for (const piece of hostPieces(file, new Uint8Array(256 * 1024))) {
    hash.update(piece)
    size += piece.length
    yield piece
  }
  done({ hash: hash.digest("hex"), size })
}

/** Applies every check that a consumer would. With a ring, a signature that is present must verify. */
export function examine(file: string, trust?: { ring: KeyRing; now: number }): Examined {
  try {
    let measured!: Measured
    const contents = readPackage(
      nodeEngine,
      measuring(file, (result) => (measured = result)),
    )
    const { manifest, entries, envelope, digest } = contents
    checkLayout(manifest.architecture, entries)
    checkOverrides(overridesOf(manifest))
    if (trust && envelope) verifyEnvelope(nodeCrypto, envelope, digest, trust.ring, trust.now)
    return { ...measured, file, contents }
  } catch (error) {
    throw toPeipkgError(error).about(file)
  }
}
