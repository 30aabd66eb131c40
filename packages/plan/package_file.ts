import { statSync } from "node:fs"
import { nodeCrypto } from "@peipkg/crypto/node"
import { attempt } from "@peipkg/errors/effect"
import { type Limits, measure } from "@peipkg/format"
import { Offline, type Repository } from "@peipkg/index"
import { examinePackage, type PackageFile } from "@peipkg/install"
import { hostPieces } from "@peipkg/linux"
import { cachedPackagePath, hasCachedPackage } from "@peipkg/store"
import { Root } from "@peipkg/store/service"
import { type KeyRing, NO_FLOOR, trustedTime } from "@peipkg/trust"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type { Operation } from "./call.ts"
import { describeSource, type FileSource } from "./source.ts"

/** Reads a package file in full. It is to be judged as `repository`'s, or else by the keys in `ring`. */
export function readPackageFile(
  file: PackageFile,
  limits: Limits,
  ring: KeyRing,
  repository?: Repository,
): Operation<FileSource> {
  return Effect.gen(function* () {
    const [{ sys }, clock] = [yield* Root, yield* Clock.currentTimeMillis]
    const path = file.root === undefined ? file.path : `${file.root}/${file.path}`
    const { size } = yield* attempt(() => statSync(path))
    const { contents, ...measured } = yield* examinePackage(sys, file, { limits, size })
    const { manifest, envelope, digest } = contents
    const now = trustedTime(clock, repository?.state.floor ?? NO_FLOOR)
    return {
      ...describeSource(manifest, { repository, ring: repository?.state.ring ?? ring, now }),
      hash: measured.hash,
      size_compressed: measured.size,
      listed: undefined,
      file,
      signed: { envelope, digest },
    }
  })
}

/** The file with this hash, if the cache or the rescue medium has it. */
export function fileAtHand(hash: string): Operation<PackageFile | undefined> {
  return Effect.gen(function* () {
    const store = yield* Root
    if (yield* attempt(() => hasCachedPackage(store, hash)))
      return { root: store.root, path: cachedPackagePath(hash) }
    const path = (yield* Offline)?.pathOf?.(hash)
    if (path === undefined) return undefined
    const found = attempt(
      () => measure(nodeCrypto, hostPieces(path, new Uint8Array(256 * 1024))).hash,
    )
    // A damaged copy is reported, with its cause, when the index leads to it.
    return (yield* Effect.orElseSucceed(found, () => undefined)) === hash ? { path } : undefined
  })
}
